"""The detailed records of a run: its frames, its messages, its watched devices and its links."""
