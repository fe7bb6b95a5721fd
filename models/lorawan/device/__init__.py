"""An end device's rules: sending, listening, resting, and losing power."""
