"""Replaying a city's riders."""
