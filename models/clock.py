"""Simulated time: whole nanoseconds in 64 bits, so that ties are still exact after years."""

from netsim.models.jit.kernel import kernel

NS_PER_S = 1_000_000_000
NEVER = 2**63 - 1
"""Later than any run, which 64 bits limit to 292 years. Computed times saturate here."""


def to_ns(seconds: float) -> int:
    """Convert seconds to the nearest whole nanosecond, or to NEVER if they are too many."""
    return NEVER if seconds * NS_PER_S >= NEVER else round(seconds * NS_PER_S)


def ns_or_never(time_s: float | None) -> int:
    """Convert seconds to nanoseconds, or None to NEVER."""
    return NEVER if time_s is None else to_ns(float(time_s))


@kernel
def later(time_ns: int, delay_ns: float) -> int:
    """A time plus the whole part of a delay, which may be huge or infinite. The sum saturates at NEVER."""
    if delay_ns >= NEVER - time_ns:
        return NEVER
    return time_ns + int(delay_ns)
