"""What all network kinds share: the run loop, devices' queues and batteries, metrics and traces. Internal."""
