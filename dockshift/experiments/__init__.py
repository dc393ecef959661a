"""Whole jobs: a run, a study, a tuning."""
