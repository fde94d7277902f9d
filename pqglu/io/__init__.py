"""The files that pqglu reads and writes."""
