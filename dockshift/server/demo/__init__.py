"""A simulated city, its feed and its drivers, for the demo, the tests and the benchmark."""
