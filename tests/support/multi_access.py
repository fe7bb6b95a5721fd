"""Random multi-access instances, and checks of powers that share no code with the controllers."""

import pkgutil

import numpy as np
from scipy.optimize import minimize

from netsim.controllers.multi_access import CONTROLLERS, Observation

FAMILIES = ("plain", "dense", "faded", "capped")


def decide(name, seen, **options):
    """Return the decision of the built-in multi-access controller of this name."""
    return pkgutil.resolve_name(CONTROLLERS[name])(**options).decide(seen)


def drop(seed, users, channels, family="plain"):
    """Draw an instance with the gains of Zhai et al.

    Each of FAMILIES adds to the last: strong coupling, fading by channel, and a binding cap.
    """
    rng, level = np.random.default_rng(seed), FAMILIES.index(family)
    senders = rng.uniform(0, 8 if level else 20, (users, 2)) @ [1, 1j]
    receivers = senders + rng.uniform(2, 5, users) * np.exp(2j * np.pi * rng.random(users))
    gain = (
        np.resize([0.3, 0.5, 0.8], channels)[:, None, None]
        / np.maximum(abs(receivers[:, None] - senders), 1) ** 2
    )
    if level >= 2:
        gain = gain * rng.exponential(size=gain.shape)
    seen = Observation(seed=seed, gain=gain, noise_w=0.005, max_power_w=1.5, min_rate_nats=0.6)
    if level == 3:
        # Below the largest power of the optimum, so that it has to move.
        cap_w = rng.uniform(0.75, 0.98) * decide("priced_water_filling", seen).power_w.max()
        seen = Observation(seed=seed, gain=gain, noise_w=0.005, max_power_w=cap_w, min_rate_nats=0.6)
    return seen


def rates(seen, power_w):
    """Return each user's rate in nats over all channels, from the definition of SINR."""
    channels, users = power_w.shape
    total = np.zeros(users)
    for m in range(channels):
        for u in range(users):
            others_w = sum(seen.gain[m, u, j] * power_w[m, j] for j in range(users) if j != u)
            total[u] += np.log1p(seen.gain[m, u, u] * power_w[m, u] / (others_w + seen.noise_w[m, u]))
    return total


def within_caps(seen, power_w):
    """Return whether every power lies between zero and its cap."""
    return bool(((power_w >= 0) & (power_w <= seen.max_power_w)).all())


def feasible(seen, power_w):
    """Return whether these powers keep the caps and give every user its rate."""
    return within_caps(seen, power_w) and bool(
        (rates(seen, power_w) >= seen.min_rate_nats * (1 - 1e-9)).all()
    )


def powers_of_splits(seen, splits):
    """Return powers [point, channel, user] on two channels, where `splits` is the share of each rate on the first."""
    sinr = np.expm1(np.stack([splits, 1 - splits], axis=1) * seen.min_rate_nats)
    own = seen.gain * np.eye(splits.shape[1])
    system = own - sinr[..., None] * (seen.gain - own)
    return np.linalg.solve(system, (sinr * seen.noise_w)[..., None])[..., 0]


def dense_search(seen):
    """Return the least total power on two channels, or infinity, by a grid of rate splits with the best refined."""
    users = seen.gain.shape[1]
    axis = np.linspace(0, 1, {1: 2001, 2: 121, 3: 31}[users])
    splits = np.stack(np.meshgrid(*[axis] * users), axis=-1).reshape(-1, users)

    def totals(points):
        power_w = powers_of_splits(seen, points)
        allowed = ((power_w >= -1e-15) & (power_w <= seen.max_power_w * (1 + 1e-10))).all(axis=(1, 2))
        return np.where(allowed, power_w.sum(axis=(1, 2)), np.inf)

    def shares(point):
        return (powers_of_splits(seen, point[None])[0] / seen.max_power_w).ravel()

    grid_w = totals(splits)
    best_w = grid_w.min()
    for start in np.argsort(grid_w)[: 3 * np.isfinite(best_w)]:
        polished = minimize(
            lambda point: powers_of_splits(seen, point[None]).sum() / grid_w.min(),
            splits[start],
            method="SLSQP",
            bounds=[(0, 1)] * users,
            constraints={"type": "ineq", "fun": lambda point: 1 - 1e-9 - shares(point)},
            options={"ftol": 1e-12, "maxiter": 40},
        )
        best_w = min(best_w, totals(polished.x[None])[0])
    return best_w
