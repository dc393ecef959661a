"""What riders are expected to do, and what follows from that for a station's level."""
