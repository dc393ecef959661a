"""A city's list of stations, and which of them a row means."""
