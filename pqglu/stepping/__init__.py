"""The state and one time step. It knows no term by name, and no file."""
