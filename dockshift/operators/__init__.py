"""The moves that searches are made of."""
