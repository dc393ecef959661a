"""The error that keeps a folder from being repeated, but never its study from running."""


class UnstorableError(Exception):
    """Something cannot be copied. The message is a clause that says why, and a sentence of advice."""
