"""The interface of harvester models, built-in and users' alike: power that is steady, tabled or a Markov chain."""

import abc
import dataclasses
from collections.abc import Iterator
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from netsim.models.arrays import Floats
from netsim.models.channel.fading import NO_FADING
from netsim.models.channel.link_gain import Antennas, link_gain_db
from netsim.models.decibels import linear
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import TIME
from netsim.scenarios.fields.section import cross_check
from netsim.scenarios.nodes import Nodes
from netsim.scenarios.plugins.base import Model
from netsim.scenarios.plugins.device_groups import Group, call_model, read_only
from netsim.scenarios.plugins.path_loss import PathLossModel
from netsim.scenarios.plugins.validation import InvalidAnswer, brief, number, numbers
from netsim.scenarios.readers.series.harvest_series import HarvestSeries, SeriesKeys

MOST_SPELLS = 10_000_000
"""The most steps of power that a model may list for one group. They take 16 bytes each."""
_MOST_W, _SHORTEST_S, _FADES = 1e12, 1e-4, 2000


@dataclasses.dataclass(frozen=True)
class Steady:
    """A harvested power that never changes: one number for the group, or one for each device."""

    power_w: ArrayLike

    def __post_init__(self) -> None:
        object.__setattr__(self, "power_w", numbers("power_w", self.power_w, 0, _MOST_W))


@dataclasses.dataclass(frozen=True)
class Spells:
    """A harvested power in steps. Each power holds from its edge to the next, and all repeats from the last edge.

    `scale` multiplies the powers: one number, or one for each device, which then share one table.
    """

    edges_s: ArrayLike
    power_w: ArrayLike
    scale: ArrayLike = 1.0

    def __post_init__(self) -> None:
        edges_s = numbers("edges_s", self.edges_s, 0, TIME.highest)
        power_w = numbers("power_w", self.power_w, 0, _MOST_W)
        if power_w.ndim != 1 or edges_s.shape != (len(power_w) + 1,):
            shapes = f"edges_s has shape {edges_s.shape} and power_w {power_w.shape}"
            raise InvalidAnswer(f"{shapes}. Give flat lists, with one edge more than there are powers.")
        if edges_s[0] != 0 or (np.diff(edges_s) < 0).any() or edges_s[-1] < _SHORTEST_S:
            raise InvalidAnswer(
                f"edges_s is {brief(edges_s)}. Make it rise from 0 to at least {_SHORTEST_S:g}."
            )
        vars(self).update(edges_s=edges_s, power_w=power_w, scale=numbers("scale", self.scale, 0, _MOST_W))


@dataclasses.dataclass(frozen=True)
class Chain:
    """A harvested power that follows a Markov chain over some levels, with one move every `step_s`.

    Each device walks its own chain, from its steady state, drawn as the run goes.
    """

    step_s: float
    levels_w: ArrayLike
    transitions: ArrayLike

    def __post_init__(self) -> None:
        number("step_s", self.step_s, _SHORTEST_S, TIME.highest)
        levels_w = numbers("levels_w", self.levels_w, 0, _MOST_W)
        odds = numbers("transitions", self.transitions, 0, 1)
        if levels_w.ndim != 1 or not 1 <= len(levels_w) <= 64 or odds.shape != 2 * levels_w.shape:
            shapes = f"levels_w has shape {levels_w.shape} and transitions {odds.shape}"
            raise InvalidAnswer(f"{shapes}. Give 1 to 64 levels, and a row and a column for each.")
        if (np.abs(odds.sum(axis=1) - 1) > 1e-6).any():
            raise InvalidAnswer(
                "a row of transitions holds the odds of each next level. Make each add up to 1."
            )
        vars(self).update(levels_w=levels_w, transitions=odds)


Harvest = Steady | Spells | Chain


class HarvestingGroup(Group):
    """A group of nodes as a harvester model sees it, with its recorded harvest and the scenario's radio channel."""

    def __init__(
        self,
        nodes: Nodes,
        name: str,
        path_loss: PathLossModel,
        frequency_hz: float,
        series: HarvestSeries | None,
    ) -> None:
        super().__init__(nodes, name, "harvest")
        self._path_loss_db = path_loss.among_nodes(frequency_hz, nodes.origin)
        self._k_factor, self._series = path_loss.k_factor, series

    @property
    def recording(self) -> tuple[Floats, Floats]:
        """The edges in seconds and the values, in W or W/m2, of a RecordedHarvester's file."""
        if self._series is None:
            raise InvalidAnswer("group.recording needs a file. Inherit from RecordedHarvester.")
        return read_only(self._series.edges_s), read_only(self._series.values)

    def gain_from(self, position_m: ArrayLike, height_m: float) -> Floats:
        """Each device's linear power gain from a transmitter: path loss, antenna and walls, but no shadowing."""
        devices = self._nodes.antennas(self._rows)
        source = Antennas(np.array([position_m], float), np.array([height_m]), np.zeros(1))
        ground_m = np.linalg.norm(devices.positions_m - source.positions_m, axis=1, keepdims=True)
        return linear(link_gain_db(self._path_loss_db, devices, source, ground_m=ground_m)[:, 0])

    @property
    def fades(self) -> Floats:
        """Equally likely power gains of the scenario's fading, to take a mean over."""
        k_factor = self._k_factor
        if k_factor == NO_FADING:
            return np.ones(1)
        from scipy import stats

        shares = (np.arange(_FADES) + 0.5) / _FADES
        return np.asarray(stats.ncx2.ppf(shares, 2, 2 * k_factor) / (2 * k_factor + 2))


class HarvesterModel(Model):
    """The base of harvester models, which give the power that reaches a device whatever its load and store do."""

    method = "harvest"

    half_duplex: bool = False
    """Whether the harvester yields nothing while its node transmits. A slot of `wireless_power` is then either for
    harvesting or for transmitting.

    Default: `true` for the devices of `wireless_power`, and `false` elsewhere.
    """

    @abc.abstractmethod
    def harvest(self, group: HarvestingGroup) -> Harvest | Iterator[Steady | Spells]:
        """Return one answer for the whole group, or yield one for each device."""

    def checked_harvest(self, group: HarvestingGroup) -> Iterator[tuple[slice, Harvest]]:
        """Yield each validated answer of `harvest` with its rows of the group. Raises InputError."""
        spells = 0

        def check(answer: Any, for_all: bool) -> Harvest:
            nonlocal spells
            if not isinstance(answer, Harvest):
                raise InvalidAnswer(
                    f"it is {brief(answer)}. Return a Steady, Spells or a Chain, or yield one of the first two."
                )
            if isinstance(answer, Chain):
                if not for_all:
                    raise InvalidAnswer(
                        "a Chain serves the whole group, in which each device walks its own. Return it."
                    )
                return answer
            name, given = (
                ("power_w", answer.power_w) if isinstance(answer, Steady) else ("scale", answer.scale)
            )
            if np.shape(given) not in ((), (len(group) if for_all else 1,)):
                remedy = "Give one number" + (
                    f", or one for each of the {len(group):,} devices." if for_all else "."
                )
                raise InvalidAnswer(f"{name} has shape {np.shape(given)}. {remedy}")
            spells += np.size(answer.power_w) if isinstance(answer, Spells) else 0
            if spells > MOST_SPELLS:
                remedy = "Use longer spells, a shorter cycle, or one table with a scale for each device."
                raise InvalidAnswer(
                    f"it lists over {MOST_SPELLS:,} spells, which all stay in memory. {remedy}"
                )
            return answer

        return call_model(self, f"{group._nodes.table}.{group.name}.harvester.model", group, check)

    def cycle_s(self, group: HarvestingGroup) -> float:
        """How long the harvest takes to repeat; 0 if it has no cycle."""
        answers = (answer for _, answer in self.checked_harvest(group))
        return max(
            (float(np.max(np.asarray(one.edges_s))) for one in answers if isinstance(one, Spells)),
            default=0.0,
        )


class RecordedHarvester(HarvesterModel, SeriesKeys):
    """A harvester with a weather file or time series, which it finds in `group.recording`."""

    measures: ClassVar[Literal["power", "irradiance"]] = "power"

    file: str
    """The path of a [weather file or time series](docs/reference/series-files.md), which repeats for as long as the
    run lasts.
    """

    @cross_check
    def _measures_something_known(self) -> None:
        if self.measures not in ("power", "irradiance"):
            raise KeyProblem(
                "model", f'its class measures {brief(self.measures)}. Use "power" or "irradiance".'
            )
