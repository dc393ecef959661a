"""The pages of the driver and the dispatcher."""
