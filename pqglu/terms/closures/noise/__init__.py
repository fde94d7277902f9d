"""Location Uncertainty, the stochastic closure of Li, Deremble, Lahaye and Mémin (2023)."""
