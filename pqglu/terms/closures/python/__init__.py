"""Closures that users write in Python."""
