"""The schema of `network.kind = "nbiot"`: base stations, devices and their power saving."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field

from netsim.models.nbiot import nprach, standard
from netsim.models.nbiot.modules import MODULES
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import Amperes, Bytes, Dbm, Height, Loss, Seconds
from netsim.scenarios.fields.section import Fraction, Section, cross_check, key
from netsim.scenarios.kinds.nbiot_cell import NbIotSection, one_of, timer
from netsim.scenarios.schema.groups import NodeGroup
from netsim.scenarios.schema.hardware import Hardware, current_ratio, require_without_profile
from netsim.scenarios.schema.powered import PoweredDevices
from netsim.scenarios.schema.settings import Settings
from netsim.scenarios.schema.traffic import AnySource, QueueLimit, Traffic

MAX_PAYLOAD_BYTES = 1600
"""The largest packet that NB-IoT carries in one piece."""
PacketBytes = Annotated[Bytes, Field(le=MAX_PAYLOAD_BYTES)]
_REPLACES = {
    "standby_current": "drx_mean_current",
    "edrx_current": "edrx_mean_current",
    "edrx_mean_current": "edrx_current",
}


class BaseStationGroup(NodeGroup):
    """A group of NB-IoT base stations."""

    height_m: Height = key("height", 30.0)
    tx_power_dbm: Dbm | None = key("tx_power", None)
    """The transmit power in the carrier's 180 kHz.

    Default: `"43 dBm"` if `network.mode` is `"standalone"`, and `"35 dBm"` otherwise.
    """
    noise_figure_db: Loss = key("noise_figure", 3.0)
    """The noise figure of the base station's receiver."""

    def power_dbm(self, network: NbIotSection) -> float:
        """The transmit power in the carrier's 180 kHz.

        The default is lower beside or inside an LTE carrier, with which it shares an amplifier.
        """
        usual_dbm = 43.0 if network.mode == "standalone" else 35.0
        return usual_dbm if self.tx_power_dbm is None else self.tx_power_dbm


class NbIotHardware(Hardware):
    """An NB-IoT module's hardware, with its currents under DRX and eDRX and the most tones that it can send."""

    profile: Literal["generic", "bg96", "m5311", "custom"] = "custom"  # type: ignore[assignment]
    """The [NB-IoT module](docs/models/nbiot/network.md#module-profiles) that supplies the figures you leave out.
    With `"custom"`, you must give `voltage`, `tx_current`, `rx_current`, `standby_current` and `sleep_current`. The
    default applies to a `hardware` table that you write without this key.
    """
    edrx_current_a: Amperes | None = key("edrx_current", None)
    """The current between two paging windows of eDRX. Give this key or `edrx_mean_current`, but not both.

    Default: the profile's. If the profile has none, it is the sleep current.
    """
    drx_mean_current_a: Amperes | None = key("drx_mean_current", None)
    """The mean current of an idle module over whole paging cycles, listening included, as datasheets give it.

    Default: the profile's, if it has one.
    """
    edrx_mean_current_a: Amperes | None = key("edrx_mean_current", None)
    """The mean current of an idle module over whole eDRX cycles, listening included, as datasheets give it.

    Default: the profile's, if it has one.
    """
    noise_figure_db: Loss = key("noise_figure", 5.0)
    """The noise figure of the module's receiver."""
    max_tones: Annotated[int, one_of((1, 3, 6, 12))] = 12
    """The most subcarriers on which the module can transmit at once. 1 is a single-tone module."""

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        if module := MODULES.get(str(table.get("profile"))):
            # A current of the user's own must not be hidden by the profile's other way of giving it.
            unwanted = {"source", *(_REPLACES.get(name) for name in table)}
            return {
                name: one for name, one in module._asdict().items() if one and name not in unwanted
            } | table
        needed = "voltage", "tx_current", "rx_current", "standby_current", "sleep_current"
        require_without_profile(table, needed, "generic", "module")
        return table

    @cross_check
    def _edrx_is_given_once(self) -> None:
        if self.edrx_current_a is not None and self.edrx_mean_current_a is not None:
            raise KeyProblem("edrx_current", "edrx_mean_current covers this time too. Remove one of the two.")


class Pareto(Section):
    """Pareto-distributed uplink sizes: each is its source's payload times U^(-1 / shape), up to a limit."""

    shape: Annotated[float, Field(ge=0.1, le=100)] = 2.5
    """The shape of the distribution. A payload is its source's `payload` times U^(-1/`shape`), where U is uniform
    from 0 to 1.
    """
    limit_bytes: PacketBytes = key("limit", 200)
    """The largest payload that is drawn."""


class Reply(Section):
    """The downlink with which the application answers a fraction of the uplinks, after a delay."""

    payload_bytes: PacketBytes = key("payload", 0)
    """The size of a reply."""
    fraction: Fraction = 1.0
    """The share of the uplinks that the server answers."""
    delay_s: Annotated[Seconds, Field(le=60)] = key("delay", 0.1)
    """The time that the server takes to answer."""


class NbIotDevices(PoweredDevices):
    """A group of NB-IoT devices, with their traffic and their power-saving timers."""

    may_harvest_access_points = False

    traffic: Traffic
    downlink: Traffic = []
    """The sources of messages to each device. They take the same keys as `traffic`. A message in either direction
    holds at most 1600 B.
    """
    pareto: Pareto | None = None
    """Draws the payload of each uplink from a Pareto distribution."""
    header_bytes: PacketBytes = key("header", 28)
    """The size of the headers on every message and reply. The default is that of IPv4 and UDP. Use `"0 B"` for non-IP
    data.
    """
    reply: Reply | None = None
    """Makes the server answer uplinks. The device stays connected for the reply."""
    queue_limit: QueueLimit = 16
    tx_power_dbm: Dbm = key("tx_power", 23.0)
    """The greatest power that power control may use."""
    release_assistance: bool = False
    """Whether the connection is released as soon as nothing is left to exchange."""
    early_data: bool = False
    """Whether a lone message that fits is sent in Msg3, as an early data transmission. It is padded to the level's
    `early_data_limit`, so it can cost more than a connection.
    """
    psm: bool = True
    """Whether the device uses power saving mode (PSM). Without PSM, it can always be paged."""
    t3324_s: Annotated[Seconds, timer(standard.T3324_MS)] = key("t3324", 20.0)
    """The time from the release of a connection to PSM. The standard allows 0 to 31 times 2 s, 1 min or 6 min."""
    t3412_s: Annotated[Seconds, timer(standard.T3412_MS)] = key("t3412", 310 * 3600.0)
    """The time from the release of a connection to a tracking-area update. The standard allows 1 to 31 times 2 s, 30
    s, 1 min, 6 min, 10 min, 1 h, 10 h or 320 h.
    """
    edrx_s: Annotated[Seconds, timer(standard.EDRX_CYCLES_MS)] | None = key("edrx", None)
    """The length of an extended DRX (eDRX) cycle. Without this key the device does not use eDRX."""
    paging_window_s: Annotated[Seconds, timer(standard.PAGING_WINDOWS_MS)] = key("paging_window", 2.56)
    """The paging time window in each eDRX cycle."""
    hardware: NbIotHardware

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        return {"hardware": {"profile": "generic"}} | table

    @cross_check
    def _is_consistent(self) -> None:
        for name, sources in self.sources_by_key.items():
            if any(source.payload_bytes > MAX_PAYLOAD_BYTES for source in sources):
                remedy = "Send it as several messages."
                raise KeyProblem(f"{name}.payload", f"a packet holds {MAX_PAYLOAD_BYTES} B at most. {remedy}")
        if self.pareto and any(source.payload_bytes > self.pareto.limit_bytes for source in self.traffic):
            raise KeyProblem(
                "pareto.limit", "it is below traffic.payload, the smallest size drawn. Raise it."
            )
        if self.psm and self.t3324_s >= self.t3412_s:
            raise KeyProblem(
                "t3324", "it must end before t3412, or PSM never starts. Shorten it, or set psm = false."
            )
        if self.edrx_s and self.paging_window_s >= self.edrx_s:
            raise KeyProblem("paging_window", "it must be shorter than the edrx cycle. Shorten it.")

    @property
    def downlink_sources(self) -> list[AnySource]:
        return self.downlink

    @property
    def idle_update_period_s(self) -> float:
        """The period of tracking area updates, T3412."""
        return self.t3412_s

    def energy_options(self) -> dict[str, dict[str, Any]]:
        return {
            "release assistance": {} if self.release_assistance else {"release_assistance": True},
            "early data": {} if self.early_data else {"early_data": True},
            # PSM would hold up downlinks, which a lifetime study's table of changes does not show.
            "PSM": {} if self.psm or self.downlink else {"psm": True},
        }

    def standby_energy_ratios(self, other: Self) -> tuple[float, float]:
        """Standby also covers listening for pages, at the receive current, and DRX and eDRX."""
        old, new, edrx = self.hardware, other.hardware, 1.0
        _, standby, _, receive = old.current_ratios(new)
        if self.edrx_s:
            edrx = current_ratio(old.edrx_current_a, new.edrx_current_a)
            edrx *= current_ratio(old.edrx_mean_current_a, new.edrx_mean_current_a)
        return 1.0, standby * receive * edrx * current_ratio(old.drx_mean_current_a, new.drx_mean_current_a)

    def supply_warnings(self) -> list[str]:
        hardware, found = self.hardware, super().supply_warnings()
        if self.battery and hardware.profile in MODULES and not hardware.loads:
            bare = NbIotHardware.model_validate({"profile": hardware.profile})
            if hardware.sleep_current_a == bare.sleep_current_a:
                found.append(hardware.bare_radio_warning("module"))
        return found


class NbIotSettings(Settings):
    """A validated NB-IoT scenario."""

    access_points_key = "base_stations"
    default_controller = "fifo"

    network: NbIotSection
    base_stations: Annotated[dict[str, BaseStationGroup], Field(min_length=1)]
    """The groups of base stations, each a table `[base_stations.NAME]`."""
    devices: Annotated[dict[str, NbIotDevices], Field(min_length=1)]

    @property
    def occasions(self) -> tuple[nprach.Occasions, ...]:
        """The random-access occasions of each coverage level.

        Cells set preambles aside for early data only if some device uses it.
        """
        early_data = any(group.early_data for group in self.devices.values())
        return tuple(level.occasions(early_data) for level in self.network.levels)

    @property
    def response_margin_db(self) -> float:
        """The link margin for Msg2 and pages, which are sent once.

        Under fading the default is 10 dB, which keeps Rayleigh fades from costing over one in ten.
        """
        usual_db = 0.0 if self.propagation.fading == "none" else 10.0
        return usual_db if self.network.response_margin_db is None else self.network.response_margin_db

    @cross_check
    def _suits_the_cell(self) -> None:
        for name in self.propagation.timing_keys:
            raise KeyProblem(
                f"propagation.{name}", "NB-IoT draws its fading afresh for each block. Remove it."
            )
        try:
            nprach.place(self.occasions)
        except nprach.NoRoom as fault:
            remedy = "Change its preambles, nprach_period or nprach_start."
            raise KeyProblem(f"network.level{fault.level}", f"{fault}. {remedy}") from None
