"""The built-in models of a `battery` table."""
