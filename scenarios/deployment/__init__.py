"""Where a scenario's nodes stand, and the mean gain of the links between them."""
