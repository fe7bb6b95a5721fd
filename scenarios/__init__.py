"""The scenario schema, the readers of users' files and the bundled scenarios. Internal."""
