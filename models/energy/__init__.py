"""A node's energy: its account, its store, its harvester, its loads, and presets for cells and radios."""
