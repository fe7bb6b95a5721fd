"""Simulated time: whole nanoseconds in 64 bits, so that ties are still exact after years."""

from netsim.models.jit.kernel import kernel

NS_PER_S = 1_000_000_000
NEVER = 2**63 - 1
"""Later than any run, which 64 bits limit to 292 years. Computed times saturate here."""


def to_ns(seconds: float) -> int:
    """The nearest whole nanosecond, or NEVER."""
    return NEVER if seconds * NS_PER_S >= NEVER else round(seconds * NS_PER_S)


@kernel
def later(time_ns: int, delay_ns: float) -> int:
    """`time_ns` plus the whole part of a delay that may be huge or infinite."""
    if delay_ns >= NEVER - time_ns:
        return NEVER
    return time_ns + int(delay_ns)
