"""A run's statistics, and its scores against a reference."""
