"""Trying plans on a city's own trips."""
