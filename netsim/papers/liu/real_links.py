"""Whether ECAA and the MDP still gain on their baselines when the links are real LoRa's."""

from collections.abc import Iterator

import pandas as pd

from netsim.controllers.wireless_power.ecaa import initial_matching
from netsim.papers.estimates import Estimate
from netsim.papers.findings import BarPlot, Finding, Series, TableRow
from netsim.papers.liu.comparing import at_its_best, best, gain_percent
from netsim.papers.liu.experiments import LORA_MATCHINGS, LORA_OFFLINE, LORA_POWER
from netsim.papers.liu.theorems import never_settles
from netsim.papers.runs import Runs, difference, ratio

SOURCE = "Real LoRa links"
_AT_ITS_BEST = "ecaa and random have six places on a channel or an even load, whichever is better."


def matching(runs: Runs) -> Iterator[Finding]:
    """Yield the matchers' lowest rates with every device at full power, and ECAA's gain on random channels."""
    for reading in LORA_MATCHINGS:
        matchers, shares = [one for one in reading.six_places.methods if one != "exhaustive"], {}
        for users in reading.six_places.points:
            label, optimum = (
                f"{users} users, {reading.label}",
                at_its_best(runs, reading, "exhaustive", users),
            )
            yield TableRow(SOURCE, f"{label}: lowest rate (bit/s)", "exhaustive", None, Estimate.of(optimum))
            for matcher in matchers:
                shares[matcher, users] = share = ratio(
                    at_its_best(runs, reading, matcher, users), optimum
                ).scaled(100)
                yield TableRow(SOURCE, f"{label}: share of exhaustive (%)", matcher, None, share)
            if users in reading.even_load.points:
                printed = runs.samples(reading.six_places, "ecaa", "mean_lowest_rate_bps", users)
                share = ratio(printed, optimum).scaled(100)
                yield TableRow(SOURCE, f"{label}: share of exhaustive, six places (%)", "ecaa", None, share)
            gain = difference(*(at_its_best(runs, reading, one, users) for one in ("ecaa", "random")))
            yield TableRow(
                SOURCE, f"{label}: lowest rate, less random's (bit/s)", "ecaa", None, gain, _AT_ITS_BEST
            )
        drops = runs.observations(reading.six_places, "ecaa", 18)
        circles = Estimate.of(100 * never_settles(drop, initial_matching(drop)) for drop in drops)
        remark = "Theorem 2 rests on links that do not interfere, so ecaa is given a limit here."
        yield TableRow(
            SOURCE,
            f"18 users, {reading.label}: swaps that never settle (% of drops)",
            "ecaa",
            None,
            circles,
            remark,
        )
        series = [
            Series(matcher, {f"{users} users": shares[matcher, users] for users in reading.six_places.points})
            for matcher in matchers
        ]
        caption = (
            f"14 dBm, the loss of free space at 1 m, and the best spreading factors for all. {_AT_ITS_BEST}"
        )
        yield BarPlot(
            SOURCE, f"Matching: {reading.label}", "", "Share of the best lowest rate (%)", series, caption
        )


def delivered(runs: Runs, method: str, radius: str) -> "pd.Series[float]":
    """Return the bytes that the harvesting devices deliver on each seed."""
    return runs.samples(LORA_POWER, method, "delivered_bytes", radius)


def power(runs: Runs) -> Iterator[Finding]:
    """Yield what devices that live on a real harvest deliver, and the MDP's gain on its baselines."""
    series = runs.series(LORA_POWER, "delivered_bytes", 1e-3)
    caption = (
        "wireless-power-lora for 70 minutes, with channels by bottleneck. K is 100 unless a label gives it."
    )
    yield BarPlot(SOURCE, "Power policies", "Radius of the disc", "Delivered (kB)", series[:-2], caption)
    for radius in LORA_POWER.points:
        mdp = delivered(runs, "mdp", radius)
        for one in series:
            yield TableRow(SOURCE, f"{radius}: delivered (kB)", one.label, None, one.measured[radius])
        rivals = {
            "offline at the same K": delivered(runs, "offline, K=100", radius),
            "offline at its best": best(delivered(runs, one, radius) for one in LORA_OFFLINE),
            "greedy": delivered(runs, "greedy", radius),
        }
        for name, rival in rivals.items():
            yield TableRow(SOURCE, f"{radius}: gain on {name} (%)", "mdp", None, gain_percent(mdp, rival))
        gain = gain_percent(*(delivered(runs, f"mdp, {one}", radius) for one in ("ecaa", "random")))
        yield TableRow(SOURCE, f"{radius}: gain in bytes on random channels (%)", "ecaa", None, gain)
        for method in "mdp", "mdp, random":
            lost, sent = (
                runs.samples(LORA_POWER, method, one, radius)
                for one in ("lost_interference", "transmissions")
            )
            yield TableRow(
                SOURCE,
                f"{radius}: slots lost to interference (%)",
                method,
                None,
                ratio(lost, sent).scaled(100),
            )
