"""What a user's protocol has on every medium: its process, its radio's clock and queue, and its messages."""
