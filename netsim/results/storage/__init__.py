"""Result folders on disk: writing them whole, and reading every released format."""
