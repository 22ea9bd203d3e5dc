"""Overlapping communities in partly observed graphs."""
