"""The parts of `tune`: its file, the space of settings, the score, sweeps and racing."""
