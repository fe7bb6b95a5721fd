"""`netsim lifetime`: how long the batteries last, and what would change that. Internal."""
