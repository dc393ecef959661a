"""A status history, read for a review: how long each reading held, and the riders of each day."""
