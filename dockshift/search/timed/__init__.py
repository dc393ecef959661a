"""Routes that keep to a clock, and whose stops are worth more at some times than at others."""
