"""Quantities as users write them, such as "10 min", converted once to the unit in a field's name."""

import dataclasses
import functools
import math
import re
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.characters import narrow
from netsim.scenarios.fields.section import WrittenAs, show

if TYPE_CHECKING:
    import pint

# A short list keeps pint quick to load, and keeps its many exotic units from turning typos into numbers.
_DEFINITIONS = """
nano- = 1e-9 = n-
micro- = 1e-6 = u- = µ- = μ-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
kilo- = 1e3 = k-
mega- = 1e6 = M-
giga- = 1e9 = G-
second = [time] = s = sec
minute = 60 * second = min
hour = 3600 * second = h = hr
day = 86400 * second = d
week = 7 * day
year = 365.25 * day = y = yr
meter = [length] = m = metre
ampere = [current] = A = amp
volt = [potential] = V
bit = [information]
byte = 8 * bit = B
hertz = 1 / second = Hz
watt = volt * ampere = W
joule = watt * second = J
watt_hour = watt * hour = Wh
coulomb = ampere * second = C
ampere_hour = ampere * hour = Ah
bps = bit / second
ohm = volt / ampere = \u03a9 = \u2126 = Ohm
farad = coulomb / volt = F
"""
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_LONGEST = 100
_OFF_SCALE = ("dB", "dBi", "dBm", "ppm", "deg", "degree", "degC")
"""The units that `Measure` reads without pint."""
# Spellings whose case cannot change their meaning. That of m and M can, as in mW.
_ANY_CASE = {
    unit.lower(): unit
    for unit in (
        *("sec", "secs", "min", "mins", "hr", "hrs", "km", "cm", "cm2", "km/h"),
        *("mAh", "Ah", "Wh", "kWh", "uA", "Hz", "kHz", "GHz", "kbps", "kbit/s"),
    )
} | {"mhz": "MHz"}
_SPELT_OUT = re.compile(
    r"[a-z]*(second|minute|hour|day|week|year|met(er|re)|volt|amp(ere)?|watt|joule|byte)s?"
)
_UNIT = re.compile(r"[^\W\d]+(\^\d)?(\s*[/*]\s*[^\W\d]+(\^\d)?){0,2}")


def unit_names() -> list[str]:
    """The names and symbols of all simple units, without prefixes."""
    defined = [line.split(" = ") for line in _DEFINITIONS.strip().splitlines() if not line.endswith("-")]
    return [name for parts in defined for name in (parts[0], *parts[2:])] + list(_OFF_SCALE)


@functools.cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    registry: pint.UnitRegistry[Any] = pint.UnitRegistry(None)
    registry.load_definitions(_DEFINITIONS.splitlines())
    return registry


@functools.cache
def _factor(unit: str, base: str) -> float | None:
    """How many of `base` make one `unit`, or None if they measure different things."""
    if unit == base:
        return 1.0
    # "ms" and "mins" are fine, but pint would also read "As" as amperes.
    if not _UNIT.fullmatch(unit) or unit in ("As", "mAs"):
        return None
    # "Ms" and "MW" are far likelier milli in capitals than mega.
    if re.match(r"M(?!Hz|b|B|J|ohm|Ohm|\u03a9|\u2126)", unit):
        return None
    import pint

    try:
        return float(_registry().Quantity(1.0, _registry().parse_units(unit)).to(base).magnitude)
    except pint.PintError:
        return None


def _usual_case(unit: str) -> str:
    lower = unit.lower()
    return lower if _SPELT_OUT.fullmatch(lower) else unit if unit == "mHz" else _ANY_CASE.get(lower, unit)


@dataclasses.dataclass(frozen=True)
class Measure:
    """A kind of quantity: the unit that it is held in, and the range that makes sense."""

    what: str
    example: str
    units: tuple[str, ...]
    """The unit that it is held in, then others to write it in, from the largest down."""
    lowest: float
    highest: float

    def parse(self, text: Any) -> float:
        """Convert text such as "10 min" to a number in the first of `units`. Raises ValueError with a remedy."""
        if isinstance(text, int | float) and not isinstance(text, bool):
            raise ValueError(f'{show(text)} needs a unit. Write it in quotes, like "{self.example}".')
        if isinstance(text, str) and re.search(r"\d,\d", text):
            raise ValueError(
                f"the comma in {show(text)} is ambiguous. Use a point for decimals and nothing else."
            )
        found = _QUANTITY.fullmatch(narrow(text)) if isinstance(text, str) and len(text) <= _LONGEST else None
        value = self._convert(float(found[1]), _usual_case(found[2])) if found else None
        # Where a point groups thousands, these are the quantities that have them.
        if found and re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", found[1]) and found[2].lower() in ("m", "mah"):
            plain = f'"{found[1].replace(".", "")} {found[2]}" or "{float(found[1]):g} {found[2]}"'
            raise ValueError(f'the point in "{text}" is ambiguous. Write {plain}.')
        if value is None:
            raise ValueError(
                f'{show(text)} is not {self.what}. Write a number and a unit, like "{self.example}".'
            )
        if not self.lowest <= value <= self.highest:
            limits = f"{self.write(self.lowest)} and {self.write(self.highest)}"
            raise ValueError(f'"{text}" is out of range. Give {self.what} between {limits}.')
        return value

    def parse_argument(self, name: str, text: Any) -> float:
        """Parse the value of a function's argument or a command's flag. Raises InputError, which opens with `name`."""
        try:
            return self.parse(text)
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None

    def has_unit(self, unit: str) -> bool:
        """Whether a quantity of this kind can be written in a unit."""
        return self._convert(1.0, _usual_case(unit)) is not None

    def _convert(self, number: float, unit: str) -> float | None:
        base = self.units[0]
        if base.startswith("dB"):
            if unit.lower() == base.lower() or (base == "dB" and unit.lower() == "dbi"):
                return number
            milliwatts = _factor(unit, "mW") if base == "dBm" else None
            return 10 * math.log10(number * milliwatts) if milliwatts and number > 0 else None
        if base == "ppm":
            return number if unit.lower() == base else None
        if base == "deg":
            return number if unit.lower() in ("deg", "°", "degree", "degrees") else None
        if base == "degC":
            return number if unit in ("C", "°C", "degC", "℃") else None
        factor = _factor(re.sub(r"(?<=m)(2|²|\*\*2)", "^2", unit), base)
        # Fifteen digits drop the binary dust of the product, so that "868.1 MHz" is a whole number.
        return None if factor is None else float(f"{number * factor:.15g}")

    def write(self, value: float) -> str:
        """Text that parses to exactly `value`, in the largest unit that keeps it short."""
        for unit in self.units[1:]:
            number = float(f"{value / (_factor(unit, self.units[0]) or 1):.7g}")
            if abs(number) >= 1 and self._convert(number, unit) == value:
                return f"{number:.15g} {unit}"
        return f"{float(value)!r}".removesuffix(".0") + f" {self.units[0]}"

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return handler(Annotated[source, BeforeValidator(self.parse), PlainSerializer(self.write)])


YEAR_S = 365.25 * 86400
_TIME_UNITS = ("s", "year", "d", "h", "min", "s", "ms", "us")
TIME = Measure("a time", "10 min", _TIME_UNITS, 0, 290 * YEAR_S)
LENGTH = Measure("a length", "500 m", ("m", "km"), 0, 2e7)
CURRENT = Measure("a current", "28 mA", ("A", "A", "mA", "uA", "nA"), 0, 100)
VOLTAGE = Measure("a voltage", "3.3 V", ("V",), 0.1, 1000)
ENERGY = Measure("an energy", "100 J", ("J", "J", "mJ", "uJ"), 1e-9, 1e12)
CHARGE = Measure("a charge", "2400 mAh", ("C", "mAh"), 1e-9, 1e9)
POWER_LEVEL = Measure("a power", "14 dBm", ("dBm",), -200, 100)
FREQUENCY = Measure("a frequency", "868.1 MHz", ("Hz", "MHz", "kHz"), 1, 1e11)
GAIN = Measure("a gain in dB", "3 dB", ("dB",), -100, 100)
SIZE = Measure("a size", "20 B", ("B",), 0, 1e9)

Seconds = Annotated[float, TIME]
Period = Annotated[float, dataclasses.replace(TIME, lowest=1e-6)]
Metres = Annotated[float, LENGTH]
Extent = Annotated[float, dataclasses.replace(LENGTH, lowest=0.001)]
Height = Annotated[float, Measure("a height", "15 m", ("m",), 0.1, 10_000)]
Amperes = Annotated[float, CURRENT]
Volts = Annotated[float, VOLTAGE]
Dbm = Annotated[float, POWER_LEVEL]
Gain = Annotated[float, GAIN]
Loss = Annotated[float, Measure("a loss in dB", "6 dB", ("dB",), 0, 300)]
Hertz = Annotated[float, FREQUENCY]
Ohms = Annotated[float, Measure("a resistance", "20 ohm", ("ohm",), 0, 1e6)]
Farads = Annotated[float, Measure("a capacitance", "1 F", ("F", "F", "mF", "uF"), 1e-9, 1e6)]
Celsius = Annotated[float, Measure("a temperature", "20 degC", ("degC",), -100, 150)]
Tilt = Annotated[float, Measure("a tilt", "35 deg", ("deg",), 0, 180)]
Azimuth = Annotated[float, Measure("an azimuth clockwise from north", "180 deg", ("deg",), 0, 360)]
UtcOffset = Annotated[float, Measure("an offset from UTC", "-5 h", ("s", "h"), -14 * 3600, 14 * 3600)]
AREA = Measure("an area", "10 cm^2", ("m^2", "cm^2"), 1e-9, 1e4)
Area = Annotated[float, AREA]
Irradiance = Annotated[float, Measure("an irradiance", "800 W/m^2", ("W/m^2",), 0, 2000)]
Watts = Annotated[float, Measure("a power", "2 W", ("W", "W", "mW", "uW"), 0, 1e6)]
Speed = Annotated[float, Measure("a speed", "1.5 m/s", ("m/s",), 1e-6, 1e4)]
BitRate = Annotated[float, Measure("a bit rate", "100 kbit/s", ("bit/s", "Mbit/s", "kbit/s"), 1e-3, 1e12)]
Efficiency = Annotated[float, Measure("a spectral efficiency", "0.5 bit/s/Hz", ("bit/s/Hz",), 1e-6, 30)]
NoiseDensity = Annotated[float, Measure("a noise density", "-174 dBm/Hz", ("dBm/Hz",), -250, 50)]
_DRIFT = Measure("a clock drift", "20 ppm", ("ppm",), 0, 100_000)
Drift = Annotated[
    float,
    BeforeValidator(lambda text: float(f"{_DRIFT.parse(text) / 1e6:.15g}")),
    PlainSerializer(lambda ratio: _DRIFT.write(float(f"{ratio * 1e6:.15g}"))),
    WrittenAs(Annotated[float, _DRIFT]),
]
"""Written in parts per million, and held as a plain ratio."""


def _whole_bytes(text: Any) -> int:
    size = SIZE.parse(text)
    if size != int(size):
        raise ValueError(f'"{text}" is not a whole number of bytes. Write it like "{math.ceil(size)} B".')
    return int(size)


Bytes = Annotated[
    int, BeforeValidator(_whole_bytes), PlainSerializer(SIZE.write), WrittenAs(Annotated[float, SIZE])
]
