"""The tables and keys that the scenarios of all network kinds share."""
