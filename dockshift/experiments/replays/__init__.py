"""What studies and tunings of policies share: their variants, their days, and the replay that a seed stands for."""
