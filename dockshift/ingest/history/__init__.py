"""What status histories and trip logs have in common."""
