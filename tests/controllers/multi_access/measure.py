"""The figures in docs/validation/controllers/multi-access.md.

From tests/, run `python -m multi_access.measure`; it takes minutes.
"""

import time

import numpy as np

from support.multi_access import FAMILIES, decide, dense_search, drop, feasible

# None of these seeds had a part in tuning the methods.
SEEDS = range(10_000, 10_250)
PAPER_BOUNDS = 3


def against_the_dense_search(users, family):
    excess, unsolved, unbracketed = [], 0, 0
    for number, seed in enumerate(SEEDS):
        seen = drop(seed, users, 2, family)
        least_w, found = dense_search(seen), decide("priced_water_filling", seen)
        assert not found.solved or feasible(seen, found.power_w)
        for bounds, iterations in [("tangent", 20_000), ("paper", 300)][: 1 + (number < PAPER_BOUNDS)]:
            proof = decide("branch_and_bound", seen, bounds=bounds, max_iterations=iterations)
            assert not proof.solved or feasible(seen, proof.power_w)
            unbracketed += proof.bounds_w is not None and proof.bounds_w[:, 0].max() > least_w * (1 + 1e-9)
        if np.isfinite(least_w):
            unsolved += not found.solved
            excess += [found.power_w.sum() / least_w - 1] * found.solved
    print(
        f"{users} users, {family}: {len(excess)} compared, {unsolved} unsolved, {np.sum(np.array(excess) > 1e-3)} "
        f"over 0.1%, worst {max(excess):.4%}; {unbracketed} lower bounds too high",
        flush=True,
    )


def speed(family):
    times_s = []
    for seed in SEEDS[:50]:
        seen, since_s = drop(seed, 6, 5, family), time.process_time()
        decide("priced_water_filling", seen)
        times_s.append(time.process_time() - since_s)
    print(f"6 users, 5 channels, {family}: median {np.median(times_s):.3f} s, most {max(times_s):.3f} s")


if __name__ == "__main__":
    for family in FAMILIES:
        for users in 2, 3:
            against_the_dense_search(users, family)
    for family in FAMILIES:
        speed(family)
