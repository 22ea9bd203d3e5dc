"""Node attributes in the model: as edges between similar nodes, and as profiles of communities."""
