"""Live GBFS feeds."""
