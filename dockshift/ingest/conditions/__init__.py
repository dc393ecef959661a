"""Weather and events, from the files and the service that give them."""
