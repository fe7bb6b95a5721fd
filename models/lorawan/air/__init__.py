"""The continuous-time medium: which receivers hear each frame, and whether it survives."""
