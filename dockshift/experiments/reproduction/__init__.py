"""Running a folder again, and comparing the results."""
