"""What `unmet` counts: imbalance, or riders turned away."""
