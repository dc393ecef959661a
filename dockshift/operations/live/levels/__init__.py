"""The bikes believed to be at each station, from the feed and the drivers."""
