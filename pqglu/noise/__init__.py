"""The stochastic closures."""
