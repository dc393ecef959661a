"""The live service over HTTP: its routes, its two pages and its demo."""
