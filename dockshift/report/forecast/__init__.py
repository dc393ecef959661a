"""A day's forecast, as sentences, a table and a page."""
