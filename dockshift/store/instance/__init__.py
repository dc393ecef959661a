"""An instance's folder and its files."""
