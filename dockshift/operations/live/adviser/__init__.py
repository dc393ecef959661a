"""The policy, in a process of its own."""
