"""The decision for a single waiting device in closed form, since sparse networks ask for it millions of times."""

import math

import numpy as np

from netsim.controllers.multi_ap.links import BUDGET_SLACK, SHARE_MARGIN, has_csi_error
from netsim.controllers.multi_ap.problem import UNSERVED, Decision, Observation


def serve_lone_device(observation: Observation) -> Decision | None:
    """Give a lone device the whole budget of the strongest access point that can meet its rate.

    That is where admission and the spending of surplus power end. Returns None, which leaves the decision to
    them, if several devices wait, the one needs no rate, or there is a CSI error.
    """
    rates_bps_hz = observation.min_rate_bps_hz
    if len(rates_bps_hz) != 1 or not (rate_bps_hz := rates_bps_hz.item()) or has_csi_error(observation):
        return None
    share = -math.expm1(-math.log(2) * rate_bps_hz) * (1 + SHARE_MARGIN)
    chosen, strongest, power_w = UNSERVED, 0.0, 0.0
    # Plain floats, as each call into numpy or numba costs more than this whole loop.
    gains, budgets_w = observation.gain.ravel().tolist(), observation.ap_budget_w.tolist()
    for ap, budget_w in enumerate(budgets_w):
        snr_per_w = gains[ap] / observation.noise_w
        if snr_per_w > strongest and share <= (1 - share) * snr_per_w * budget_w * (1 + BUDGET_SLACK):
            chosen, strongest = ap, snr_per_w
            power_w = max(budget_w, share / ((1 - share) * snr_per_w))
    return Decision(np.array([chosen], dtype=np.int64), np.array([power_w]))
