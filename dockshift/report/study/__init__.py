"""The report and the tables of a study."""
