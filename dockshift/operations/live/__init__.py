"""Live dispatch: the trucks, the levels and the policy, as they are now."""
