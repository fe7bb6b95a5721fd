"""Just-in-time compilation of the rules: the decorator, its disk cache, records, handles and an event queue."""
