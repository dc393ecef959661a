"""The moves on a plan that is held as a single tour."""
