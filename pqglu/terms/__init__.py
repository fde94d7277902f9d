"""The terms of the equations, a file each. `registry.py` lists them."""
