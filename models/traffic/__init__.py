"""Messages: when they arise, the queues in which they wait, and why they are lost."""
