"""Reads and checks scenarios: their schema, users' data files and models, and the bundled examples.

Only `netsim.scenarios.extend` is public.
"""
