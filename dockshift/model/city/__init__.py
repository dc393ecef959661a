"""A city: its stations, fleet and demand."""
