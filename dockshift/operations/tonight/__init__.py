"""From live levels to the drivers' sheets."""
