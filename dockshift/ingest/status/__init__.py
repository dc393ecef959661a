"""Histories of the bikes at each station."""
