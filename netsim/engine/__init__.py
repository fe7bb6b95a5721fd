"""What all network kinds share: the run loop, the frame clock and the recorder. Internal."""
