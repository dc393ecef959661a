"""What the live service is told, and what it answers. Its OpenAPI description is made from these."""
