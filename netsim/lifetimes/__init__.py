"""Lifetime studies, as `netsim lifetime` makes them: how long batteries last, and what would change that. Internal."""
