"""What every group of configuration keys is made of: values, units, and where each was set."""
