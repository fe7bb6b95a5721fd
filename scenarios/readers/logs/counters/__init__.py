"""Counts the frames that were sent, from the frame counters of those that were heard."""
