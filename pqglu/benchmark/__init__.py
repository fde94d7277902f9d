"""Timing a step, against measures of the machine taken in the same run."""
