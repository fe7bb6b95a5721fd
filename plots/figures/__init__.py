"""The matplotlib figures that reports show."""
