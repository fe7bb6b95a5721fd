"""Random multi-AP networks, and checks of decisions that share no code with the controllers."""

import dataclasses
import itertools
import pkgutil
from typing import Any

import numpy as np

from netsim.controllers.multi_ap import CONTROLLERS, Decision, Observation
from netsim.models.arrays import Floats, Ints

BUDGET_W = 10 ** (23 / 10) / 1000
NOISE_W = 10 ** (-174 / 10) / 1000 * 180e3


def controller(name: str, **options: Any) -> Any:
    """Make the built-in multi-AP controller of this name."""
    return pkgutil.resolve_name(CONTROLLERS[name])(**options)


def drop(seed: int, aps: int, devices: int, rate: Any = 0.5, radius_m: float = 300.0) -> Observation:
    """Draw a network by Table I of Tung et al.: a disc, access points over 30 m apart, 7 dB shadowing, Rayleigh."""
    rng = np.random.default_rng([seed, aps, devices])

    def point() -> complex:
        return complex(radius_m * np.sqrt(rng.random()) * np.exp(2j * np.pi * rng.random()))

    access_points: list[complex] = []
    while len(access_points) < aps:
        access_point = point()
        if all(abs(access_point - other) > 30 for other in access_points):
            access_points.append(access_point)
    distance_m = np.abs(np.subtract.outer(access_points, [point() for _ in range(devices)]))
    loss_db = 120.9 + 37.6 * np.log10(distance_m / 1000) + rng.normal(0, 7, distance_m.shape)
    return Observation(
        gain=10 ** (-loss_db / 10) * rng.exponential(size=distance_m.shape),
        distance_m=distance_m,
        noise_w=NOISE_W,
        ap_budget_w=np.full(aps, BUDGET_W),
        min_rate_bps_hz=rate,
        seed=seed,
    )


def mixed_drop(seed: int, aps: int, devices: int) -> Observation:
    """Draw a network with unequal rates and budgets, and gains at which both budgets and interference bind."""
    rng = np.random.default_rng([seed, aps, devices, 1])
    return Observation(
        gain=10 ** rng.uniform(-1, rng.uniform(0.5, 3), (aps, devices)),
        noise_w=1.0,
        ap_budget_w=10 ** rng.uniform(-1, 0.5, aps),
        min_rate_bps_hz=rng.choice([0.1, 0.3, 0.5, 1.0, 2.0], devices),
        seed=seed,
    )


def network(gain: Any, budget_w: Any = 1.0, rate: Any = 0.5) -> Observation:
    """Make a network whose gains are in units of the noise."""
    return Observation(gain=np.array(gain), noise_w=1.0, ap_budget_w=budget_w, min_rate_bps_hz=rate)


def awkward_drop(seed: int) -> Observation:
    """Gains over 24 decades with zeros and twins, idle access points, and rates from none to absurd."""
    rng = np.random.default_rng(seed)
    aps, devices = rng.integers(1, 4), rng.integers(1, 8)
    gain = 10 ** rng.uniform(-6, rng.uniform(0, 18), (aps, devices)) * (rng.random((aps, devices)) > 0.2)
    if seed % 3 == 0:
        gain = gain[rng.integers(aps, size=aps)][:, rng.integers(devices, size=devices)]
    rate = rng.choice([0, 1e-6, 0.01, 0.5, 0.5, 1, 1, 8, 30, 5000], devices)
    return network(gain, rng.choice([0, 1e-6, 0.2, 0.2, 40], aps), rate)


def with_csi_error(observation: Observation) -> Observation:
    """Give a network a CSI error that is large enough to change which associations are feasible."""
    rng = np.random.default_rng(observation.seed)
    error_w = (
        0.05
        * observation.gain
        * observation.ap_budget_w[:, None]
        * rng.exponential(size=observation.gain.shape)
    )
    return dataclasses.replace(observation, csi_error=0.2, csi_error_w=error_w)


def floor_w(observation: Observation, access_point: Ints) -> Floats:
    """Return the noise and CSI error at each device, for one association or for a row of them each."""
    error_w = 0 * observation.gain if observation.csi_error_w is None else observation.csi_error_w
    return np.asarray(observation.noise_w + error_w[access_point, np.arange(access_point.shape[-1])])


def rates(observation: Observation, decision: Decision) -> Floats:
    """Return each device's rate in bit/s/Hz under a decision, from the definition of SINR."""
    heard_w = observation.gain[decision.access_point] * decision.power_w[:, None]
    signal_w = (1 - observation.csi_error) * heard_w.diagonal()
    np.fill_diagonal(heard_w, 0)
    disturbance_w = heard_w.sum(axis=0) + floor_w(observation, decision.access_point)
    return np.asarray(np.log1p(signal_w / disturbance_w) / np.log(2))


def served(observation: Observation, decision: Decision) -> int:
    """Count the devices that have an access point and get their minimum rate."""
    if not observation.gain.size:
        return 0
    enough = rates(observation, decision) >= observation.min_rate_bps_hz * (1 - 1e-9)
    return int(np.sum(enough & (decision.access_point >= 0)))


def assert_within_limits(observation: Observation, decision: Decision) -> None:
    """Assert that a decision names real access points, keeps their budgets and sends nothing to the unserved."""
    aps, devices = observation.gain.shape
    assert decision.access_point.shape == decision.power_w.shape == (devices,)
    assert set(decision.access_point) <= set(range(-1, aps))
    assert (decision.power_w >= 0).all()
    assert not decision.power_w[decision.access_point == -1].any()
    for ap in range(aps):
        assert decision.power_w[decision.access_point == ap].sum() <= observation.ap_budget_w[ap] * (1 + 1e-9)


def feasible_associations(observation: Observation) -> tuple[Ints, Floats]:
    """Return every feasible association and its least total power, by one linear equation per device."""
    aps, devices = observation.gain.shape
    choices = np.array(list(itertools.product(range(-1, aps), repeat=devices)))
    heard = observation.gain[choices].transpose(0, 2, 1) / floor_w(observation, choices)[..., None]
    own = (1 - observation.csi_error) * heard.diagonal(axis1=1, axis2=2)
    need_w = np.where(choices >= 0, (2**observation.min_rate_bps_hz - 1) / own, 0)
    system = np.where(np.eye(devices, dtype=bool), 1, -need_w[:, :, None] * heard)
    solvable = np.abs(np.linalg.det(system)) > 1e-13
    choices, system, need_w = choices[solvable], system[solvable], need_w[solvable]
    power_w = np.where(choices >= 0, np.linalg.solve(system, need_w[..., None])[..., 0], 0)
    feasible = (power_w >= 0).all(axis=1)
    for ap in range(aps):
        feasible &= (power_w * (choices == ap)).sum(axis=1) <= observation.ap_budget_w[ap]
    return choices[feasible], power_w[feasible].sum(axis=1)
