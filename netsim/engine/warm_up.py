"""A summary's numbers without the warm-up, from the summaries at its end and at the end of the run.

A mean is worked out anew from its sums, and a percentile from its histogram. Any other field must be named
below or come from `Network.counts`. One that is not is left out, since to guess would give a wrong number.
"""

from collections.abc import Collection, Mapping
from typing import Any

from netsim.engine.ledger import Percentile, Ratio, Share, least_share, percentile_s, ratio

TOTALS = {
    *("generated", "delivered", "delivered_bytes", "dropped"),
    *("energy_j", "energy_by_state_j", "harvested_j", "leaked_j", "spilled_j", "outages"),
    *("transmissions_by_sf", "received_by_sf", "answer_frames", "link_adr_requests", "link_adr_applied"),
    *("downlink_received", "downlink_lost", "downlink_unsent"),
    *("frames", "reports", "reports_heard", "grants", "grants_missed", "grants_unsent"),
    *("access_point_energy_j", "infeasible_frames", "packets"),
}
"""Fields that add up over time."""
STATES = {
    "pending",
    "deaths",
    "first_death_s",
    "joined",
    "out_of_reach",
    "saturated",
    "frame_s",
    "devices_by_level",
}
"""Fields that describe the network as it stands at the end."""


def since(
    before: Mapping[str, Any], end: Mapping[str, Any], counts: Collection[str]
) -> tuple[dict[str, Any], list[str]]:
    """The numbers between two summaries, and the names of those that cannot be had. `counts` add up."""
    numbers: dict[str, Any] = {}
    left_out: list[str] = []
    for name, value in end.items():
        earlier = before.get(name)
        if value is None or name in STATES or isinstance(value, str):
            numbers[name] = value
        elif name in TOTALS or name in counts:
            numbers[name] = _less(value, earlier)
        elif isinstance(value, Ratio) and isinstance(earlier, Ratio):
            numbers[name] = ratio(value.part - earlier.part, value.whole - earlier.whole)
        elif isinstance(value, Percentile) and isinstance(earlier, Percentile):
            numbers[name] = percentile_s(value.latencies - earlier.latencies, value.share)
        elif isinstance(value, Share) and isinstance(earlier, Share):
            # Messages that were pending at the end of the warm-up count after it, so a share cannot exceed 1.
            generated, settled = value.generated - earlier.settled, value.settled - earlier.settled
            numbers[name] = least_share(value.delivered - earlier.delivered, generated, settled)
        elif isinstance(value, Ratio | Percentile | Share) and earlier is None:
            numbers[name] = value
        elif isinstance(value, dict):
            numbers[name], inner = since(earlier or {}, value, counts)
            left_out += [f"{name}_{one}" for one in inner]
        else:
            left_out.append(name)
    return numbers, left_out


def _less(total: Any, earlier: Any) -> Any:
    if isinstance(total, dict):
        return {name: _less(value, (earlier or {}).get(name)) for name, value in total.items()}
    return total - (earlier or 0)


def plain(numbers: Mapping[str, Any]) -> dict[str, Any]:
    """With ordinary floats, which no longer hold what they were made from."""
    return {
        name: plain(one) if isinstance(one, dict) else float(one) if isinstance(one, float) else one
        for name, one in numbers.items()
    }
