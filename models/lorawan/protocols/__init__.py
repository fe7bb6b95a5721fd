"""The rules behind the radios that users' protocols drive."""
