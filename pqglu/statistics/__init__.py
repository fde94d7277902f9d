"""Energies, spectra and running moments on tiles, for a run and for its records alike."""
