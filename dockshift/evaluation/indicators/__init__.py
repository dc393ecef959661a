"""How good a front is."""
