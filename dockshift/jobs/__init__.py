"""What researchers and operators both run: one solve, one night's plan, and their inputs."""
