"""A tuning's folder and its files."""
