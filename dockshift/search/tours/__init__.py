"""The population that seeks the shortest plan with nothing unmet."""
