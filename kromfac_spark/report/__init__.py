"""The run, for a person to read."""
