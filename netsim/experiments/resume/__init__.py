"""What lets an interrupted experiment go on without repeating or mixing runs."""
