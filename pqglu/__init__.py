"""A layered quasi-geostrophic ocean basin with a stochastic closure."""
