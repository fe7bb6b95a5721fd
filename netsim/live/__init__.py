"""A simulation that a program steps, steers and reads while it runs."""
