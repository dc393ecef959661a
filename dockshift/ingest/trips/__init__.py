"""Logs of trips."""
