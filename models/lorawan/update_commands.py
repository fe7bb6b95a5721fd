"""The messages that set up a firmware update, and the limits of its fragments and its session."""

from typing import NamedTuple


class Command(NamedTuple):
    """A request of LoRaWAN's application-layer packages, with its port, its identifier and its answer's size."""

    name: str
    port: int
    identifier: int
    request_bytes: int
    answer_bytes: int


COMMANDS = (
    Command("", 0, 0, 0, 0),
    Command("group_setup", 200, 2, 30, 2),
    Command("fragment_setup", 201, 2, 11, 2),
    Command("class_c_session", 200, 4, 11, 5),
    Command("class_b_session", 200, 5, 11, 5),
    Command("status", 201, 1, 2, 5),
)
NO_COMMAND, GROUP_SETUP, FRAGMENT_SETUP, CLASS_C_SESSION, CLASS_B_SESSION, STATUS = range(len(COMMANDS))
ANSWER_BYTES = tuple(command.answer_bytes for command in COMMANDS)
FRAGMENT_SETUP_BYTES = {1: 11, 2: 17}
"""By the version of the fragmentation package."""
FRAGMENT_PORT, FRAGMENT_IDENTIFIER, FRAGMENT_HEADER_BYTES = 201, 8, 3
MOST_FRAGMENTS = 16_383
MOST_TIMEOUT_EXPONENT = 15
"""A session lasts 2^k seconds in class C, and 2^k beacon periods in class B, with k up to this."""
