"""Figures and HTML reports, drawn from result tables. Internal."""
