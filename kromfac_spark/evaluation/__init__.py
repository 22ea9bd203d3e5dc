"""Graphs with known communities, scores, other detectors, and the paper's experiments."""
