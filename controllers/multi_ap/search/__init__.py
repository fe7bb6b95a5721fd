"""The searches over associations and surplus powers that the multi-AP controllers share."""
