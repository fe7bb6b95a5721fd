"""Experiments of many runs: their plans, execution, resumption and statistics. Internal.

`api` has `compare` and `sweep`, and `experiment` has their steps in order. Lifetime studies and reproductions
of papers use the same cases, runner and statistics.
"""
