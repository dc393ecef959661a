"""Copying into a study's or a tuning's folder all that it takes to run it again."""
