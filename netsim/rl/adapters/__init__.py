"""Each network kind's observations and decisions as arrays of fixed shape for Gymnasium, and its usual reward."""

from collections.abc import Sequence

from netsim.rl.adapters.base import Features, GymAdapter
from netsim.scenarios.registry import KINDS
from netsim.scenarios.scenario import Scenario

__all__ = ["Features", "GymAdapter", "adapter_for"]


def adapter_for(scenario: Scenario, fields: Sequence[str] | None) -> GymAdapter:
    """Make the adapter of a scenario's kind. Raises InputError if `fields` do not suit the kind."""
    adapter: GymAdapter = KINDS[scenario.settings.network.kind].part("gym")(scenario, fields)
    return adapter
