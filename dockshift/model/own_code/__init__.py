"""Operators and algorithms that users bring."""
