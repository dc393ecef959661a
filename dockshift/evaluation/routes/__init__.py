"""What trucks do along given routes: their loads, quantities and times."""
