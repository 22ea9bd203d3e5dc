"""Reading graphs; saving and loading results."""
