"""The folder of the live service."""
