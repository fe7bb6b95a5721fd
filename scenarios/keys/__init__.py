"""Describes the keys of a scenario to users: the outline behind the manual's reference of keys, and a JSON Schema.

Types, units, ranges, choices and plain defaults are read from the fields of each Section. A key's description is the
docstring under its field, in Markdown, with links by their path from the top of the repository. A field that a
subclass declares again keeps its description unless it has a new one. Where a default depends on other keys, the
docstring ends in a paragraph that begins with "Default: ". After a change, `make keys` writes the pages anew.

Loading a scenario imports nothing from here.
"""
