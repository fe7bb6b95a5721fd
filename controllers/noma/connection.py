"""The chance that a device connects when only its mean gain is known."""

import numpy as np

from netsim.controllers.noma.problem import Decision, Observation, check
from netsim.models.arrays import Floats


def connection_probability(observation: Observation, decision: Decision) -> Floats:
    """Return each device's chance of decoding every higher layer on its subcarrier and then its own: (10).

    With `gain` the mean l of a Rayleigh channel, it is exp(-(N/l) / y), where y is the least of p/z - I
    over its own layer and those above. z is a layer's target SINR, and I the power below it plus the residue of
    that above. The chance is 0 unless y is positive. Fading is flat and constant over the frame.
    """
    decision = check(observation, decision)
    assert decision.layer is not None
    served = np.flatnonzero(decision.subcarrier >= 0)
    probability = np.zeros(observation.gain.size)
    if served.size == 0:
        return probability
    row = np.unique(decision.subcarrier[served], return_inverse=True)[1]
    layer = decision.layer[served]
    power_w = np.zeros((row.max() + 1, layer.max() + 3))
    power_w[row, layer + 1] = decision.power_w[served]
    below_w = power_w.cumsum(axis=1)[row, layer]
    above_w = power_w[:, ::-1].cumsum(axis=1)[:, ::-1][row, layer + 2]
    heard_w = below_w + observation.cancellation_residue * above_w
    reach_w = np.full(power_w.shape, np.inf)
    reach_w[row, layer] = decision.power_w[served] / observation.target_sinr[served] - heard_w
    least_w = np.minimum.accumulate(reach_w[:, ::-1], axis=1)[:, ::-1][row, layer]
    received_w = observation.gain[served] * least_w
    heard = received_w > 0
    with np.errstate(over="ignore"):
        probability[served[heard]] = np.exp(-observation.noise_w / received_w[heard])
    return probability


def expected_served(observation: Observation, decision: Decision) -> float:
    """Return the expected number of devices that connect under Rayleigh fading: (14), over all subcarriers."""
    return float(connection_probability(observation, decision).sum())
