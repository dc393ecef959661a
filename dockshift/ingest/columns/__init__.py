"""Which column of a city's file holds what."""
