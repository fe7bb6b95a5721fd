"""The age of information: the time since the newest delivered message of a device was created.

    age(t) = t - max{creation time of a message delivered by t}

It rises with time and falls at each delivery of a newer message, where it has a *peak*. A device has no age before
its first delivery.
"""

from netsim.models.clock import NS_PER_S
from netsim.models.jit.kernel import kernel

_S_PER_NS = 1 / NS_PER_S


class Age:
    """The running sums of one device's age of information."""

    updates: int  # instants at which the age fell, or began
    first_update_ns: int
    last_update_ns: int
    newest_ns: int  # when the newest delivered message was created
    age_area_s2: float  # the integral of the age up to the last update
    peak_sum_s: float
    highest_ns: int  # of the peaks since the warm-up
    highest_earlier_ns: int


@kernel
def area_s2(age: Age, now_ns: int) -> float:
    """The integral of the age over time, from the first update until now."""
    span_s = max(now_ns - age.last_update_ns, 0) * _S_PER_NS
    return age.age_area_s2 + span_s * ((age.last_update_ns - age.newest_ns) * _S_PER_NS + 0.5 * span_s)


@kernel
def update(age: Age, now_ns: int, created_ns: int) -> None:
    """Take in a delivery. A message that a newer one has overtaken changes nothing."""
    if age.updates == 0:
        age.updates, age.first_update_ns = 1, now_ns
    elif created_ns <= age.newest_ns:
        return
    elif now_ns > age.last_update_ns:
        age.updates += 1
        age.age_area_s2 = area_s2(age, now_ns)
        age.peak_sum_s += (now_ns - age.newest_ns) * _S_PER_NS
        age.highest_ns = max(age.highest_ns, now_ns - age.newest_ns)
    age.last_update_ns, age.newest_ns = now_ns, created_ns
