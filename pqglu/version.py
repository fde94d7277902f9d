"""The version, which every data file records."""

__version__ = "0.1.0"
