"""The `[network]` table of NB-IoT: what every cell broadcasts. Values are held to the standard's sets."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal

from pydantic import Field

from netsim.models.nbiot import nprach, standard
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import FREQUENCY, TIME, Bytes, Dbm, Hertz, Loss, Seconds
from netsim.scenarios.fields.section import Among, Section, cross_check, key
from netsim.scenarios.schema.settings import NetworkSection


def one_of(allowed: Sequence[float], write: Callable[[float], str] = "{:g}".format) -> Among:
    """A validator that refuses any value but those allowed, and offers the nearest ones."""

    def check(value: float) -> float:
        if any(math.isclose(value, one, rel_tol=1e-12) for one in allowed):
            return value
        nearest = [one for one in allowed if one < value][-1:] + [one for one in allowed if one > value][:1]
        remedy = f"Use the nearest that it does: {' or '.join(map(write, nearest))}."
        raise ValueError(f"the standard does not allow {write(value)}. {remedy}")

    return Among(allowed, check)


def timer(allowed_ms: Sequence[int]) -> Among:
    """A validator for a time in seconds that must be one of the standard's values, which are given in ms."""

    def write(time_s: float) -> str:
        # Timers count in whole units: 310 h, where the largest unit would give a fraction.
        for unit, size_s in ("h", 3600), ("min", 60):
            if time_s and time_s % size_s == 0:
                return f'"{time_s / size_s:.10g} {unit}"'
        return f'"{time_s:.10g} s"' if time_s >= 1 else f'"{TIME.write(time_s)}"'

    return one_of([ms / 1000 for ms in allowed_ms], write)


def to_ms(time_s: float) -> int:
    """A time in whole milliseconds, which are NB-IoT's subframes."""
    return round(1000 * time_s)


class CoverageLevel(Section):
    """The settings of one coverage level: its random access, its control channel and its time to synchronise."""

    nprach_period_s: Annotated[Seconds, timer(standard.NPRACH_PERIODS_MS)] = key("nprach_period")
    """The period of the level's random-access occasions."""
    nprach_start_s: Annotated[Seconds, timer(standard.NPRACH_STARTS_MS)] = key("nprach_start")
    """The start of an occasion within its period. Levels whose occasions meet must fit side by side in 48
    subcarriers. The defaults are assumptions.
    """
    preambles: Annotated[int, one_of(standard.PREAMBLE_COUNTS)] = 12
    """The number of preambles in an occasion."""
    early_data_preambles: Annotated[int, one_of((0, *standard.PREAMBLE_COUNTS[:-1]))] = 12
    """The number of further preambles for early data. They are set aside only if a group has `early_data`. The
    default is an assumption.
    """
    early_data_limit_bytes: Annotated[
        Bytes, one_of([bits // 8 for bits in standard.EARLY_DATA_BITS], '"{:g} B"'.format)
    ] = key("early_data_limit", 125)
    """The size of the block that is granted for early data. It must hold the payload, the `header` and 23 B more.
    The default is an assumption.
    """
    early_data_small_blocks: bool = False
    """Whether a device may send [a smaller block](docs/models/nbiot/procedures.md#early-data) of early data than it
    was granted. The default is an assumption.
    """
    preamble_repetitions: Annotated[int, one_of(standard.UPLINK_REPETITIONS)]
    """The number of repetitions of a preamble. Each takes 6.4 ms."""
    attempts: Annotated[int, one_of(standard.LEVEL_ATTEMPTS)] = 6
    """The number of attempts without a Msg2 after which a device moves up a level. The default is an assumption."""
    backoff_s: Annotated[Seconds, timer(standard.BACKOFFS_MS)] = key("backoff")
    """The upper limit of the uniform wait after a failed attempt. The defaults are assumptions."""
    npdcch_max_repetitions: Annotated[int, one_of(standard.NPDCCH_REPETITIONS)]
    """Rmax, the number of subframes in a search space of the control channel (NPDCCH)."""
    npdcch_period_factor: Annotated[float, one_of(standard.NPDCCH_FACTORS)]
    """G, the factor that sets the NPDCCH period. A search space starts every G times Rmax ms. One that [ends too
    close to the next](docs/models/nbiot/procedures.md#search-spaces-without-grants) carries no grants.
    """
    npdcch_repetitions: Annotated[int, one_of(standard.NPDCCH_REPETITIONS)]
    """The number of repetitions of each grant, from Rmax / 8 to Rmax."""
    response_window: Annotated[int, one_of(standard.RESPONSE_WINDOWS)] = 8
    """How long a device waits for Msg2, in NPDCCH periods and at most 10.24 s."""
    contention_timer: Annotated[int, one_of(standard.CONTENTION_TIMERS)] = 32
    """How long a device waits for Msg4, in NPDCCH periods and at most 10.24 s."""
    subcarrier_spacing_hz: Annotated[Hertz, one_of((3750, 15_000), lambda hz: f'"{FREQUENCY.write(hz)}"')] = (
        key("subcarrier_spacing", 15_000.0)
    )
    """The spacing of the uplink's subcarriers. 3.75 kHz makes every uplink a single tone, a quarter as wide. The
    default is an assumption.
    """
    sync_time_s: Annotated[Seconds, Field(le=600)] = key("sync_time")
    """The time for which a device receives in order to synchronise, after it has slept in PSM or eDRX. The defaults
    are assumptions.
    """

    @property
    def npdcch_period_ms(self) -> int:
        """The period of the control channel's search space."""
        return round(self.npdcch_max_repetitions * self.npdcch_period_factor)

    def occasions(self, early_data: bool) -> nprach.Occasions:
        """The level's random-access occasions, with preambles set aside for early data if that is in use."""
        times_ms = to_ms(self.nprach_period_s), to_ms(self.nprach_start_s)
        early = self.early_data_preambles * early_data
        return nprach.Occasions(*times_ms, self.preamble_repetitions, self.preambles, early)

    @cross_check
    def _search_space_is_allowed(self) -> None:
        most = self.npdcch_max_repetitions
        if not most / 8 <= self.npdcch_repetitions <= most:
            problem = f"with npdcch_max_repetitions = {most}, a grant takes {max(most // 8, 1)} to {most}"
            raise KeyProblem("npdcch_repetitions", f"{problem}. Change one of the two.")
        if not 4 <= self.npdcch_period_ms <= standard.LONGEST_WINDOW_MS:
            problem = f"times npdcch_max_repetitions it gives a period of {self.npdcch_period_ms} ms"
            raise KeyProblem("npdcch_period_factor", f"{problem}. Keep that between 4 ms and 10.24 s.")


_LEVEL_DEFAULTS: dict[str, tuple[Any, Any, Any]] = {
    # The cell that LENA-NB took from an operator.
    "nprach_period": ("320 ms", "640 ms", "2560 ms"),
    "preamble_repetitions": (1, 8, 32),
    "npdcch_max_repetitions": (8, 64, 512),
    "npdcch_period_factor": (2.0, 1.5, 4.0),
    "npdcch_repetitions": (2, 32, 256),
    "response_window": (10, 8, 8),
    # Our assumptions. These starts keep the levels' occasions apart, so each may have 48 preambles.
    "nprach_start": ("16 ms", "32 ms", "128 ms"),
    "backoff": ("512 ms", "2048 ms", "8192 ms"),
    "sync_time": ("300 ms", "600 ms", "1500 ms"),
}


class DownlinkGap(Section):
    """A share of each period that coverage levels with many repetitions leave free on the downlink for the others."""

    from_repetitions: Annotated[int, one_of((32, 64, 128, 256))] = 128
    """The gap applies to the levels whose `npdcch_max_repetitions` is at least this number."""
    period_s: Annotated[Seconds, timer((64, 128, 256, 512))] = key("period", 0.128)
    """The period of the gap."""
    share: Annotated[float, one_of((0.125, 0.25, 0.375, 0.5))] = 0.25
    """The share of each period that the gap takes."""


class NbIotSection(NetworkSection):
    """The `network` table of NB-IoT: the carrier, the three coverage levels, power control and the timers."""

    kind: Literal["nbiot"]
    signalling: Literal["over_the_air"] = "over_the_air"
    mode: Literal["standalone", "guard_band", "in_band"] = "standalone"
    """Where the carrier lies. With `"in_band"`, LTE takes a third of each downlink subframe."""
    level_thresholds_db: Annotated[list[Loss], Field(min_length=2, max_length=2)] = key(
        "level_thresholds", [144.0, 154.0]
    )
    """The greatest coupling loss of coverage level 0, and that of level 1."""
    level0: CoverageLevel
    """The settings of coverage level 0, which has the best coverage."""
    level1: CoverageLevel
    """The settings of coverage level 1."""
    level2: CoverageLevel
    """The settings of coverage level 2, which has the worst coverage."""
    max_attempts: Annotated[int, one_of(standard.TOTAL_ATTEMPTS)] = 10
    """The greatest number of preambles that a device sends for one access, over all levels."""
    preamble_target_dbm: Annotated[Dbm, one_of(range(-120, -89, 2), '"{:g} dBm"'.format)] = key(
        "preamble_target", -110.0
    )
    """The power at which a preamble of level 0 is meant to be received. Higher levels transmit at full power."""
    power_ramp_db: Annotated[Loss, one_of((0, 2, 4, 6), '"{:g} dB"'.format)] = key("power_ramp", 2.0)
    """The rise of that power with each attempt."""
    uplink_target_dbm: Annotated[Dbm, Field(ge=-126, le=24)] = key("uplink_target", -105.0)
    """The power that is meant to be received in each 15 kHz, for blocks of up to two repetitions. Other blocks are
    sent at full power.
    """
    max_transmissions: Annotated[int, Field(ge=1, le=64)] = 8
    """The greatest number of transmissions of one block. It stands for HARQ and RLC together."""
    response_margin_db: Loss | None = key("response_margin", None)
    """The link margin for Msg2 and for pages, which are sent only once.

    Default: `"10 dB"` with fading, and `"0 dB"` without it.
    """
    downlink_gap: DownlinkGap | None = None
    """Makes the levels with many repetitions leave the start of each period to the other levels."""
    barring_retry_s: Annotated[Seconds, Field(ge=0.1, le=86_400)] = key("barring_retry", 10.0)
    """The mean time for which a barred device stands by. Each wait is 0.5 to 1.5 times this time."""
    inactivity_timer_s: Annotated[Seconds, Field(le=86_400)] = key("inactivity_timer", 20.0)
    """The time from the last block to the release of the connection. The standard leaves it to the operator."""
    data_inactivity_timer_s: Annotated[Seconds, timer(standard.DATA_INACTIVITY_MS)] = key(
        "data_inactivity_timer", 60.0
    )
    """A connected device that gets no grant for this long goes idle, and drops the message under way."""
    connected_drx_s: Annotated[Seconds, timer(standard.CONNECTED_DRX_MS)] | None = key("connected_drx", None)
    """The DRX cycle of a connected device while the inactivity timer runs. The device then listens only for
    `on_duration` in each cycle.
    """
    on_duration: Annotated[int, one_of(standard.ON_DURATIONS)] = 4
    """The number of NPDCCH periods for which a device listens in each cycle of `connected_drx`."""
    paging_cycle_s: Annotated[Seconds, timer(standard.PAGING_CYCLES_MS)] = key("paging_cycle", 2.56)
    """The time between the paging occasions of an idle device."""

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        for level in range(standard.LEVELS):
            if isinstance(given := table.get(f"level{level}", {}), dict):
                table[f"level{level}"] = {
                    name: values[level] for name, values in _LEVEL_DEFAULTS.items()
                } | given
        return table

    @property
    def levels(self) -> tuple[CoverageLevel, CoverageLevel, CoverageLevel]:
        """The coverage levels, from the best coverage to the worst."""
        return self.level0, self.level1, self.level2

    @cross_check
    def _thresholds_rise(self) -> None:
        if self.level_thresholds_db[0] > self.level_thresholds_db[1]:
            raise KeyProblem("level_thresholds", "the first exceeds the second. Swap them.")
