"""One run of a lifetime study: reading its energy accounts, and working out lives from them."""
