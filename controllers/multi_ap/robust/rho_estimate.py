"""The correlation rho between reports and the true channel, learnt from which grants got through.

The estimate is the likeliest of a few values, with each outcome's chance from `service_chance`. Decisions may take
effect some frames late, so an outcome is put down to the decision whose lag has best matched the grants sent.
Whatever else loses frames, such as old reports or fading within a frame, shows as a lower rho.
"""

import numpy as np

from netsim.controllers.multi_ap.problem import UNSERVED, Decision, Observation
from netsim.controllers.multi_ap.robust.service_chance import belief_of, service_chance
from netsim.controllers.multi_ap.robust.tables import with_room
from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.jit.kernel import kernel

RHOS = (1.0, 0.9997, 0.999, 0.997, 0.994, 0.99, 0.983, 0.97, 0.95, 0.93, 0.9, 0.85, 0.78, 0.68, 0.5, 0.0)
FIRST_RHO = 0.95
# The log-likelihood that moves rho by one place from its first value.
FIRST_EVIDENCE = 0.1
# How many telling outcomes are remembered.
OUTCOME_MEMORY = 500
# No outcome is taken as less likely than this, so that one missed grant cannot rule a value out.
SURPRISE = 0.002
# Decisions are remembered for delays of up to one frame less than this.
LAGS = 16

# What is kept of a device in a frame: its chance under each rho, and then these. Frames count from one here, so
# that zero is never.
_GRANTED_IN, _SEEN_IN = len(RHOS), len(RHOS) + 1


class RhoEstimate:
    """The correlation between reports and channel that best accounts for the outcomes so far."""

    def __init__(self) -> None:
        self.rho = FIRST_RHO
        self._history = np.zeros((0, LAGS, len(RHOS) + 2))
        self._log_likelihood = -FIRST_EVIDENCE * np.abs(np.arange(len(RHOS)) - RHOS.index(FIRST_RHO))
        self._mismatches = np.zeros(LAGS)

    def take_outcomes(self, observation: Observation) -> None:
        """Revise rho by the devices' last outcomes."""
        devices, sent, served = observation.device_index, observation.last_scheduled, observation.last_served
        if devices is not None and sent is not None and served is not None:
            self._history = with_room(self._history, devices)
            self.rho = RHOS[
                _weigh(self._history, self._log_likelihood, self._mismatches, devices, sent, served)
            ]

    def expect(
        self,
        observation: Observation,
        reported_snr: Floats,
        mean_snr: Floats,
        share: Floats,
        decision: Decision,
    ) -> None:
        """Note the chance of each of a decision's grants under each rho."""
        if (devices := observation.device_index) is not None:
            self._history = with_room(self._history, devices)
            budget_w = observation.ap_budget_w
            chances = _chances(
                reported_snr, mean_snr, share, budget_w, decision.access_point, decision.power_w
            )
            _remember(self._history, observation.frame + 1, devices, decision.access_point, chances)


@kernel
def _chances(
    reported_snr: Floats,
    mean_snr: Floats,
    share: Floats,
    budget_w: Floats,
    access_point: Ints,
    power_w: Floats,
) -> Floats:
    """Return the chance that each device is served, by device and rho."""
    devices = len(access_point)
    sent, power, chances = np.zeros(len(budget_w)), np.zeros(devices), np.zeros((devices, len(RHOS)))
    for n in range(devices):
        if power_w[n] > 0:
            power[n] = power_w[n] / budget_w[access_point[n]]
            sent[access_point[n]] += power[n]
    for i in range(len(RHOS)):
        belief = belief_of(reported_snr, mean_snr, RHOS[i])
        for n in range(devices):
            k = access_point[n]
            if k != UNSERVED:
                chances[n, i] = service_chance(belief, n, k, power[n] / share[n] - sent[k], sent)
    return chances


@kernel
def _remember(history: Floats, frame: int, devices: Ints, access_point: Ints, chances: Floats) -> None:
    for n in range(len(devices)):
        entry = history[devices[n], frame % LAGS]
        for i in range(len(RHOS)):
            entry[i] = chances[n, i]
        entry[_SEEN_IN], entry[_GRANTED_IN] = frame, 0 if access_point[n] == UNSERVED else frame


@kernel
def _weigh(
    history: Floats,
    log_likelihood: Floats,
    mismatches: Floats,
    devices: Ints,
    scheduled: Bools,
    served: Bools,
) -> int:
    """Add the devices' last outcomes to the evidence on the lag and on rho, and return the likeliest rho's place."""
    for n in range(len(devices)):
        for lag in range(LAGS):
            mismatches[lag] += (_grant(history[devices[n]], lag) >= 0) != scheduled[n]
    likeliest_lag = int(np.argmin(mismatches))
    for n in range(len(devices)):
        place = _grant(history[devices[n]], likeliest_lag)
        if scheduled[n] and place >= 0:
            chance = history[devices[n], place, : len(RHOS)]
            # A grant that is as safe under every rho says nothing of it, and must not push out those that do.
            kept = 1 - (chance.max() - chance.min()) / OUTCOME_MEMORY
            for i in range(len(RHOS)):
                likelihood = chance[i] if served[n] else 1 - chance[i]
                log_likelihood[i] = kept * log_likelihood[i] + np.log(SURPRISE + likelihood)
    return int(np.argmax(log_likelihood))


@kernel
def _grant(history: Floats, lag: int) -> int:
    """Return the place in a device's history of the grant decided `lag` frames before it last waited, or -1."""
    frame = int(history[:, _SEEN_IN].max()) - lag
    return frame % LAGS if frame > 0 and history[frame % LAGS, _GRANTED_IN] == frame else -1
