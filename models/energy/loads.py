"""Periodic loads, such as sensors, which are drawn as their mean power with corrections for their peaks.

Single pulses are not simulated, so a load costs no events, and it is known neither when a pulse comes nor
what it overlaps. A load that is on for a tenth of the time or more is taken to overlap everything. Briefer
ones take turns with each other, with transmissions and with a message's own work, and come on top of all
else.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from netsim.models.energy import storage
from netsim.models.energy.accounting import PROCESS, STATES, TRANSMIT
from netsim.models.energy.storage import Store

LASTING_SHARE = 0.1


class Pulse(NamedTuple):
    """A load that draws one power for a fixed time in every period."""

    power_w: float
    duration_s: float
    period_s: float

    @property
    def share(self) -> float:
        """The share of the time for which the load is on."""
        return self.duration_s / self.period_s


def account_fields(store: Store, mean_w: float, pulses: Sequence[Pulse]) -> dict[str, Any]:
    """The fields of an energy account that describe periodic loads, whose mean power together is `mean_w`."""
    loss_w = sum(
        one.share * storage.drawn_w(store, one.power_w) - storage.drawn_w(store, one.share * one.power_w)
        for one in pulses
        if store.resistance_ohm and not (store.constant_current or store.varies)
    )
    lasting_w, brief_w = _lasting_and_brief(pulses, [one.power_w * (1 - one.share) for one in pulses])
    return _varying_fields(pulses, lasting_w + brief_w) | {
        "background_w": mean_w + loss_w,
        "pulse_loss_w": loss_w,
        "pulse_w": [
            lasting_w + brief_w * (state not in (TRANSMIT, PROCESS)) - loss_w for state in range(len(STATES))
        ],
        "pulse_bound_j": sum(
            _lasting_and_brief(pulses, [_bound_beyond_mean_j(store, one) for one in pulses])
        ),
    }


def _varying_fields(pulses: Sequence[Pulse], above_mean_w: float) -> dict[str, Any]:
    """The pulses as one, from which a varying store works out their loss and their droop in each spell."""
    mean_w = sum(one.share * one.power_w for one in pulses)
    above_mean_j = [one.power_w * (1 - one.share) * one.duration_s for one in pulses]
    return {
        "loads_mean_w": mean_w,
        "loads_pulse_w": sum(one.share * one.power_w**2 for one in pulses) / (mean_w or 1),
        "loads_pulse_s": sum(_lasting_and_brief(pulses, above_mean_j)) / (above_mean_w or 1),
    }


def _lasting_and_brief(pulses: Sequence[Pulse], amounts: list[float]) -> tuple[float, float]:
    """Given an amount for each load, the sum over the lasting loads and the greatest of the brief ones."""
    pairs = [(one.share >= LASTING_SHARE, amount) for one, amount in zip(pulses, amounts, strict=True)]
    brief = (amount for lasting, amount in pairs if not lasting)
    return sum(amount for lasting, amount in pairs if lasting), max(brief, default=0.0)


def _bound_beyond_mean_j(store: Store, pulse: Pulse) -> float:
    """What KiBaM binds as a pulse of length d ends, less what the mean binds, once the periods T repeat:

    (1 - c) P / (c K) x ((1 - exp(-K d)) / (1 - exp(-K T)) - d / T)
    """
    if store.available_share == 1.0:
        return 0.0
    rate = store.recovery_rate
    reached = math.expm1(-rate * pulse.duration_s) / math.expm1(-rate * pulse.period_s)
    steady_j = storage.drawn_w(store, pulse.power_w) / (store.available_share * rate)
    return storage.bound_j(store, steady_j * max(reached - pulse.share, 0.0))
