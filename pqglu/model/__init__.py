"""The state of the ocean and one time step of it."""
