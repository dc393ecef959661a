"""Scoring: compiled kernels, their plain reference, quality indicators and statistical tests."""
