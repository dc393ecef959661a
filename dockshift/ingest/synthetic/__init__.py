"""A synthetic city and its trips. None of it is real data."""
