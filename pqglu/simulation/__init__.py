"""The time loop, and all that surrounds it: output, signals and ensembles."""
