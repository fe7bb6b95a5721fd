"""What lets numba compile the rules: the decorator, its disk cache, records, handles and an event queue."""
