"""What `unmet` counts: imbalance, riders turned away, or a contract's penalties."""
