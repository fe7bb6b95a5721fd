"""Finds and calls the power policy that `controller.power` names, be it built in or a user's."""

import dataclasses
from collections.abc import Hashable
from typing import Any, Self, cast

from netsim.controllers.contract import LimitError
from netsim.controllers.wireless_power import POWER_POLICIES
from netsim.controllers.wireless_power.policies import check_table
from netsim.controllers.wireless_power.power_problem import Mdp, PowerPolicy
from netsim.models.slotted.harvest_then_transmit import Actions
from netsim.scenarios.kinds.wireless_power import WirelessPowerSettings
from netsim.scenarios.plugins import loader
from netsim.scenarios.scenario import Scenario


class PolicyFault(Exception):
    """A power policy has raised, or has broken a limit. The message goes on from the policy's name."""


@dataclasses.dataclass(frozen=True)
class CheckedPolicy:
    """One run's power policy, whose tables are checked. Two are equal only if they would make the same tables."""

    name: str = dataclasses.field(compare=False)
    policy: Any = dataclasses.field(compare=False)
    follows_table: bool
    identity: Hashable

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        """Make a fresh instance of a scenario's policy with its options. Raises KeyProblem."""
        section = cast(WirelessPowerSettings, scenario.settings).controller
        name = section.power
        found = loader.find_class(POWER_POLICIES.get(name, name), scenario.folder, "controller.power", "plan")
        table = loader.options_table(name, section.options)
        options = section.options.get(table, {})
        policy = loader.make_instance(found, options, f"controller.options.{table}", "power policy")
        follows_table = bool(getattr(policy, "follows_table", PowerPolicy.follows_table))
        deterministic = getattr(policy, "deterministic", PowerPolicy.deterministic)
        return cls(name, policy, follows_table, (found, repr(options)) if deterministic else object())

    def table(self, mdp: Mdp, slots: int) -> Actions:
        """Ask the policy for a table of actions. Raises PolicyFault."""
        try:
            table = self.policy.plan(mdp, slots)
        except (Exception, SystemExit) as error:
            raise PolicyFault(f"raised {loader.describe(error)}") from error
        try:
            actions = check_table(mdp, slots, table)
        except LimitError as error:
            raise PolicyFault(f"broke a limit: {error}") from None
        # The count of slots to harvest is taken from a table with a row for each.
        return actions if self.follows_table else actions.repeat(slots // len(actions), axis=0)
