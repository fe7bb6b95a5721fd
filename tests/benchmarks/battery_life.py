"""`lifetime` against `adr` on `battery-life`, every packet simulated until a tenth are dead. About 40 CPU minutes."""

import math
import sys

import joblib
from yardstick import show

import netsim

YEAR_S = 365.25 * 86_400
SEEDS = 1, 2, 3
# Each with years enough for a tenth to die.
CASES = {
    "lifetime delivery_target=0.95": 11,
    "lifetime delivery_target=0.8": 17,
    "adr margin_db=4": 19,
    "adr margin_db=10": 13,
    "adr margin_db=13": 9,
    "adr margin_db=17": 5,
    "adr margin_db=19": 5,
}


def measure(case, seed):
    """Years to the first death and to the tenth part, the delivery until then, and the worst device's."""
    name, option, value = case.replace("=", " ").split()
    changes = {"controller.name": name, f"controller.options.{name}.{option}": float(value)}
    changes |= {"duration": f"{CASES[case]} years", "timeline_step": "30 d"}
    result = netsim.run("battery-life", seed=seed, overrides=changes)
    deaths_s = result.devices.died_at_s.fillna(math.inf).sort_values().to_numpy()
    tenth_s = deaths_s[math.ceil(len(deaths_s) / 10) - 1]
    delivered, dropped = result.timeline.query(f"time_s <= {tenth_s}")[["delivered", "dropped"]].sum()
    worst = result.devices.delivery_ratio.min()
    return deaths_s[0] / YEAR_S, tenth_s / YEAR_S, 100 * delivered / (delivered + dropped), 100 * worst


def main(cases):
    runs = joblib.Parallel(-1, return_as="generator")(
        joblib.delayed(measure)(case, seed) for case in cases for seed in SEEDS
    )
    for case in cases:
        columns = zip(*(next(runs) for _ in SEEDS), strict=True)
        labels = "first death, years", "10% dead, years", "delivered, %", "worst device, %"
        for label, values in zip(labels, columns, strict=True):
            show(f"{case}: {label}", ", ".join(f"{value:.2f}" for value in values))


if __name__ == "__main__":
    main(sys.argv[1:] or list(CASES))
