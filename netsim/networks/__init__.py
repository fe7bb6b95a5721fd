"""The SimPy nodes of each network kind. Internal."""
