"""Dates, times, durations and positions, as people write them."""
