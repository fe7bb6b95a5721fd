"""Physics and protocol rules on numbers and arrays. Internal: names here may change."""
