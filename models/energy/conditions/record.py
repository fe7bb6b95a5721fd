"""The fields of an energy account that let its store vary with temperature and age, or have a buffer."""

from typing import get_type_hints

from netsim.models.energy.conditions.ageing import Wear
from netsim.models.energy.conditions.circuit import Circuit
from netsim.models.energy.storage import Store


class Conditions(Wear, Circuit):
    """A varying store's spell, its figures when new, and the addresses of its rules in `energy.varying`."""

    spells: int  # where their table starts in `energy_tables`
    spell: int
    spell_until_ns: int
    rests_until_ns: int  # a full store that has failed tries again no sooner
    rated_leak_w: float
    rated_leak_rate: float
    buffer_leak_w: float
    rated_ohm: float
    reserve_share: float  # these two are of the energy that the temperature leaves usable
    restart_share: float
    # The pulses that are drawn as their mean; see `loads`.
    loads_mean_w: float
    loads_pulse_w: float  # their powers, weighted by energy
    loads_pulse_s: float
    loads_loss_w: float
    loads_droop_v: float
    # A buffer's bursts, as the energy in a bucket that leaks as slowly as the buffer ever refills.
    burst_tau_s: float
    burst_j: float
    most_burst_j: float
    feed_rule: int
    carries_rule: int
    surely_lasts_rule: int
    floor_rule: int


VARYING_FIELDS = get_type_hints(Conditions).keys() - get_type_hints(Store).keys()
