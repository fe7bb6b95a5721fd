"""The JSON Schema (draft-07) of scenario files, with which editors complete, explain and check keys.

It has two layers, because Taplo and Tombi follow `if` and `then` when they check a file, but not when they look up a
key for a hover or a completion.
"""

from netsim.scenarios.keys.hints import hints
from netsim.scenarios.keys.outline import outline
from netsim.scenarios.keys.rules import Schema, rules
from netsim.scenarios.registry import KINDS

TITLE = "netsim scenario"


def json_schema() -> Schema:
    """One schema for the scenarios of all network kinds, in which `network.kind` chooses the keys."""
    outlines = {kind: outline(kind) for kind in KINDS}
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": TITLE, "type": "object"}
    return head | hints(outlines) | rules(outlines)
