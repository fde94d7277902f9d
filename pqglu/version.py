"""The version, which every data file records."""

__version__ = "0.2.0"
