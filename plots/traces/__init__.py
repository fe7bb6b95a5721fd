"""What is worked out from a trace before it is drawn: the frames' lanes, their overlaps and their links."""
