"""The HTML report of each sort of result."""
