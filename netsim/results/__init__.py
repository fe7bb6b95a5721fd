"""The result classes, and the folders that hold them. Internal.

`netsim.experiments.loading` opens a folder of any sort.
"""
