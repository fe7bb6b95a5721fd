"""The interface of storage models, built-in and users' alike: the terms of `models.energy.storage`'s equation."""

import abc
import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netsim.models.arrays import Floats
from netsim.models.energy.battery_presets import RATED_C, mean_voltage_v
from netsim.scenarios.fields.section import Fraction
from netsim.scenarios.plugins.base import Model
from netsim.scenarios.plugins.conditions import CELSIUS, SHARES, Ageing, Buffer, Factors, factor_rows
from netsim.scenarios.plugins.validation import InvalidAnswer, brief, number

CURVE_FORM = "[share used, volts] from share 0 to 1, with volts that never rise"
_BY_CELSIUS = ("capacity_by_celsius", "leak_by_celsius", "resistance_by_celsius")


def is_curve(points: Any) -> bool:
    """Whether the points form a discharge curve as CURVE_FORM describes it, between 0.1 V and 1000 V."""
    try:
        used, volts = np.array(points, float).T
        in_order = (np.diff(used) > 0).all() and (np.diff(volts) <= 0).all()
        return bool(in_order and used[0] == 0 and used[-1] == 1 and 0.1 <= volts[-1] <= volts[0] <= 1000)
    except (TypeError, ValueError, IndexError):
        return False


@dataclasses.dataclass(frozen=True)
class Reservoir:
    """An energy store that follows dE/dt = flow - leak_w - leak_per_s E.

    The terms are those of the new store, and the tables give factors on them.
    """

    capacity_j: float
    _: dataclasses.KW_ONLY
    reserve_j: float = 0.0
    """The device stops when this much is left."""
    restart_j: float | None = None
    """It starts again at this much; by default, a tenth of the way from the reserve to full."""
    charge_efficiency: float = 1.0
    leak_w: float = 0.0
    leak_per_s: float = 0.0
    voltage_v: float | None = None
    """The mean over a discharge; by default, the curve's."""
    curve_v: ArrayLike | None = None
    resistance_ohm: float = 0.0
    cutoff_v: float = 0.0
    available_fraction: float = 1.0
    """KiBaM's c, which goes with its `recovery_time_s`."""
    recovery_time_s: float | None = None
    temperature_c: float = RATED_C
    """It holds unless the scenario gives temperatures over the year."""
    capacity_by_celsius: Factors = None
    leak_by_celsius: Factors = None
    resistance_by_celsius: Factors = None
    resistance_by_used: Factors = None
    passivation_ohm: float = 0.0
    buffer: Buffer | None = None
    ageing: Ageing | None = None

    def __post_init__(self) -> None:
        capacity_j = number("capacity_j", self.capacity_j, 1e-15, 1e15)
        reserve_j = number("reserve_j", self.reserve_j, 0, capacity_j, ", which is capacity_j")
        if self.restart_j is None:
            object.__setattr__(self, "restart_j", reserve_j + 0.1 * (capacity_j - reserve_j))
        if number("restart_j", self.restart_j, 0, capacity_j, ", which is capacity_j") <= reserve_j:
            raise InvalidAnswer(
                "restart_j is not above reserve_j, so the device would stop as it starts. Raise it."
            )
        number("charge_efficiency", self.charge_efficiency, 0, 1, ", since a store makes no energy")
        for name, most in ("leak_w", 1e15), ("leak_per_s", 1e15), ("resistance_ohm", 1e6), ("cutoff_v", 1000):
            number(name, getattr(self, name), 0, most)
        if number("available_fraction", self.available_fraction, 0.001, 1) < 1 or self.recovery_time_s:
            number("recovery_time_s", self.recovery_time_s, 1e-6, 1e10)
        if self.available_fraction < 1 and self.leak_per_s:
            raise InvalidAnswer(
                "leak_per_s cannot go with an available_fraction below 1. Use a steady leak_w."
            )
        self._check_voltages()
        self._check_conditions()

    def _check_conditions(self) -> None:
        number("temperature_c", self.temperature_c, CELSIUS[0], CELSIUS[-1])
        number("passivation_ohm", self.passivation_ohm, 0, 1e6)
        for name in (*_BY_CELSIUS, "resistance_by_used"):
            rows = factor_rows(name, getattr(self, name), CELSIUS if name in _BY_CELSIUS else SHARES)
            if rows and name != "leak_by_celsius" and min(factor for _, factor in rows) == 0:
                raise InvalidAnswer(f"{name} has a factor of 0. Keep each above that.")
            object.__setattr__(self, name, rows)
        if (
            self.resistance_by_used is not None
            and (np.diff(np.array(self.resistance_by_used)[:, 1]) < 0).any()
        ):
            raise InvalidAnswer("resistance_by_used falls somewhere. Level out any dip.")
        for name, kind in ("buffer", Buffer), ("ageing", Ageing):
            if not isinstance(getattr(self, name), kind | None):
                raise InvalidAnswer(
                    f"{name} is {brief(getattr(self, name))}. Make it with {kind.__name__}(...)."
                )
        if self.buffer and self.voltage_v is None:
            raise InvalidAnswer("a buffer needs a voltage. Add voltage_v or curve_v.")

    @property
    def tables_by_celsius(self) -> dict[str, Any]:
        """The rows of each table by temperature that the store has, by its key."""
        tables = {name: getattr(self, name) for name in _BY_CELSIUS}
        tables["capacitor.resistance_by_celsius"] = self.buffer and self.buffer.resistance_by_celsius
        return {name: rows for name, rows in tables.items() if rows}

    @property
    def feels_temperature(self) -> bool:
        """Whether any term depends on the temperature."""
        return bool(self.tables_by_celsius or self.ageing)

    @property
    def varies(self) -> bool:
        """Whether the store needs more than the constant terms of its equation."""
        parts = self.resistance_by_used, self.buffer
        return self.feels_temperature or self.passivation_ohm > 0 or any(one is not None for one in parts)

    def _check_voltages(self) -> None:
        if self.curve_v is not None:
            if not is_curve(self.curve_v):
                raise InvalidAnswer(f"curve_v is {brief(self.curve_v)}. List {CURVE_FORM}.")
            mean_v = mean_voltage_v(np.array(self.curve_v, float))
            object.__setattr__(self, "curve_v", np.array(self.curve_v, float).tolist())
            if self.voltage_v is None:
                object.__setattr__(self, "voltage_v", mean_v)
            number("voltage_v", self.voltage_v, 0.949 * mean_v, 1.051 * mean_v, ", near the mean of curve_v")
        elif self.voltage_v is not None:
            number("voltage_v", self.voltage_v, 0.1, 1000)
        elif self.resistance_ohm or self.passivation_ohm or self.cutoff_v:
            raise InvalidAnswer("resistance_ohm and cutoff_v need a voltage. Add voltage_v or curve_v.")
        if (curve := self.curve) is not None:
            if self.cutoff_v >= curve[0, 1]:
                raise InvalidAnswer(
                    f"cutoff_v is {self.cutoff_v:g}, and a full store has {curve[0, 1]:g} V. Lower it."
                )
            if self.reserve_j:
                raise InvalidAnswer(
                    "reserve_j cannot go with curve_v, resistance_ohm or cutoff_v. Keep to the cut-off."
                )

    @property
    def curve(self) -> Floats | None:
        """The discharge curve as rows of share used and volts, or None if no voltage makes the store fail."""
        if self.curve_v is not None:
            return np.array(self.curve_v, float)
        if self.resistance_ohm or self.passivation_ohm or self.cutoff_v:
            return np.array([[0, self.voltage_v], [1, self.voltage_v]], float)
        return None


class StorageModel(Model):
    """The base of models of a battery or capacitor, which is alike for all devices of a group."""

    method = "reservoir"

    initial_charge: Fraction = 1.0
    """The energy at time zero, as a share of the energy when full. A supercapacitor at half its voltage has 0.25."""

    @abc.abstractmethod
    def reservoir(self) -> Reservoir:
        """Return the parameters of the store."""

    def checked_reservoir(self, key: str) -> Reservoir:
        """Call `reservoir`, and report any fault as an InputError under `key`."""
        with self.answering(key):
            answer = self.reservoir()
            if not isinstance(answer, Reservoir):
                raise InvalidAnswer(f"it is {brief(answer)}. Return a Reservoir.")
        return answer
