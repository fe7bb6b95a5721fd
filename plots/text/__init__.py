"""Numbers, tables and verdicts in words, for reports and the terminal alike."""
