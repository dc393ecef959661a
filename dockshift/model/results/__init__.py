"""What runs, studies, tunings and backtests return."""
