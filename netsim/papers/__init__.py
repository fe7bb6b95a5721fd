"""The experiments of published papers, for `netsim reproduce`. Internal.

A module here that defines `PAPER`, a `paper.Paper`, is found by its name. See docs/validation/reproduction.md.
"""
