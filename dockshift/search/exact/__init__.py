"""Branch and cut, which proves a plan optimal or bounds its gap."""
