"""Whether the stops of a plan were made, and what they saved."""
