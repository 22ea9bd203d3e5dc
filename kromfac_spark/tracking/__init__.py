"""From one run to the next: what a fit starts from, and the ids that last."""
