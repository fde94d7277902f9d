"""From one grid to another: states moved to a new resolution, and what a coarse grid misses."""
