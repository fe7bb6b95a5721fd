"""The links of a LoRaWAN network: which gateways are within earshot of each sender, at the start and as it moves."""

import numpy as np

from netsim.engine.nodes.positions import Positions
from netsim.models.arrays import Floats, Ints
from netsim.models.channel.fading import pair_shadowing_db
from netsim.models.channel.link_gain import Antennas, link_gain_db
from netsim.models.decibels import linear
from netsim.models.jit.callbacks import Callbacks
from netsim.models.jit.records import Table, table
from netsim.models.lorawan import state
from netsim.networks.lorawan.tables.measured_links import RARE_SPREADS, channel_mean_db, headroom_db
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.errors import InputError, KeyProblem
from netsim.scenarios.kinds.lorawan import LoRaWANSettings

EARSHOT_DB = 20.0
"""A link is left out if its mean power is this far below the gateway's best sensitivity."""
MOST_MOBILE_LINKS = 20_000_000
_SPARE_LINKS = 2_000_000
"""The room for the links of the devices that a program moves. It takes no memory until it is used."""


class _Earshot:
    """Tells which gateways are within earshot of a sender. A soft threshold lets a gateway hear farther."""

    def __init__(self, gateways: Table[state.GatewayState]) -> None:
        self._sensitivity_mw = gateways["sensitivity_mw"].min(axis=1)
        self.floor_mw = self._sensitivity_mw / linear(RARE_SPREADS * gateways["threshold_spread_db"])

    def links(
        self, gain_db: Floats, tx_power_dbm: Floats, lucky_db: Floats | None = None
    ) -> tuple[Ints, Ints, Floats]:
        """The device, gateway and gain of each link within earshot, or at least of the best. The best comes first.

        `lucky_db` is the gain that a lucky frame meets, where measured links make that differ from the mean.
        """
        gain = linear(gain_db)
        order = np.argsort(-gain / self._sensitivity_mw, axis=1, kind="stable")
        power_mw = linear(tx_power_dbm[:, None] + EARSHOT_DB) * (
            gain if lucky_db is None else linear(lucky_db)
        )
        kept = np.take_along_axis(power_mw >= self.floor_mw, order, axis=1)
        kept[:, 0] = True
        device, gateway = np.nonzero(kept)[0], order[kept]
        return device, gateway, gain[device, gateway]


def first_links(
    settings: LoRaWANSettings, layout: Layout, gateways: Table[state.GatewayState], tx_powers_dbm: Floats
) -> Table[state.Link]:
    """The links at time zero, device after device. `tx_powers_dbm` is each device's full power."""
    earshot, measured, parts = _Earshot(gateways), layout.measured_links, []
    terms_db = (channel_mean_db(settings.network, measured), headroom_db(measured)) if measured else ()
    for first, gain_db in layout.gain_blocks_db(slice(0, len(layout.devices))):
        rows, lucky_db = slice(first, first + len(gain_db)), None
        if measured:
            gain_db, lucky_db = (gain_db + measured.by_pair(rows, one) for one in terms_db)
        device, gateway, gain = earshot.links(gain_db, tx_powers_dbm[rows], lucky_db)
        parts.append((first + device, gateway, gain))
    links = table(state.Link, sum(len(part[0]) for part in parts))
    links["device"], links["gateway"], links["gain"] = map(np.concatenate, zip(*parts, strict=True))
    return links


def gains_among_db(
    settings: LoRaWANSettings, layout: Layout, antennas: Antennas, keys: Ints, row: int, others: Ints
) -> Floats:
    """The gain before fading between a node and others of its table, with the higher of each pair as the mast.

    Each pair has shadowing of its own, drawn from `keys`, whatever the keys that correlate shadowing say.
    """
    one, gain_db = Antennas(*(column[row : row + 1] for column in antennas)), np.empty(len(others))
    shadow_db = pair_shadowing_db(keys.item(row), keys[others], settings.propagation.shadowing_db)
    higher = antennas.heights_m[others] > one.heights_m
    for chosen, as_masts in (higher, True), (~higher, False):
        if chosen.any():
            many = Antennas(*(column[others[chosen]] for column in antennas))
            ends, shape = ((one, many), (1, -1)) if as_masts else ((many, one), (-1, 1))
            gain_db[chosen] = link_gain_db(
                layout.path_loss_db, *ends, shadow_db[chosen].reshape(shape)
            ).ravel()
    return gain_db


def _gateway_links(
    settings: LoRaWANSettings, layout: Layout, gateways: Table[state.GatewayState], first: int
) -> Table[state.Link]:
    """The links from each gateway that has a protocol to the others, which are noted in it as from row `first` on.

    Each has one without gain to itself, so that its frames have an outcome even if no other is within earshot.
    """
    nodes, floor_mw = layout.access_points, _Earshot(gateways).floor_mw
    keys, parts = nodes.keys("shadowing between gateways"), [table(state.Link, 0)[:]]
    for rows, group in nodes.each(settings.gateways):
        for row in range(rows.start, rows.stop) if group.protocol else ():
            others = np.delete(np.arange(len(nodes)), row)
            gain = linear(gains_among_db(settings, layout, nodes.antennas(), keys, row, others))
            near = gateways[row].output_mw.max() * linear(EARSHOT_DB) * gain >= floor_mw[others]
            links = table(state.Link, 1 + int(near.sum()))
            links["device"] = len(layout.devices) + row
            links["gateway"], links["gain"] = [row, *others[near]], [0.0, *gain[near]]
            gateways[row].first_link, gateways[row].links = first + sum(map(len, parts)), len(links)
            parts.append(links[:])
    joined = table(state.Link, sum(map(len, parts)))
    np.concatenate(parts, out=joined[:])
    return joined


def all_links(
    links: Table[state.Link], settings: LoRaWANSettings, layout: Layout, gateways: Table[state.GatewayState]
) -> Table[state.Link]:
    """The devices' links, then the gateways', and then room in which a device that moves gets one to every gateway."""
    between = _gateway_links(settings, layout, gateways, len(links))
    if not (more := len(between) + _spare_rows(links, settings, layout)):
        return links
    longer = table(state.Link, len(links) + more)
    longer[: len(links)][:], longer[len(links) :][: len(between)] = links, between
    return longer


def _spare_rows(links: Table[state.Link], settings: LoRaWANSettings, layout: Layout) -> int:
    gateways, mobile = len(layout.access_points), 0
    for name, rows in layout.devices.spans.items():
        mobile += (rows.stop - rows.start) * gateways * (settings.devices[name].mobility is not None)
        if mobile > MOST_MOBILE_LINKS:
            problem = f"moving devices x gateways exceeds {MOST_MOBILE_LINKS:,}"
            raise KeyProblem(f"devices.{name}.mobility", f"{problem}. Simulate a part of the network.")
    cramped = int((np.bincount(links["device"]) < gateways).sum())
    return min(cramped * gateways, mobile + _SPARE_LINKS)


class MovingLinks:
    """Finds the links of a device anew, when the compiled rules are about to use those of one that has moved."""

    def __init__(
        self,
        net: state.LoRaWANState,
        tx_powers_dbm: Floats,
        positions: Positions,
        callbacks: Callbacks,
    ) -> None:
        self._net, self._positions = net, positions
        self._tx_powers_dbm, self._earshot = tx_powers_dbm, _Earshot(net.gateways)
        self._first_free = int(net.devices["links"].sum() + net.gateways["links"].sum())
        self._first_rows: dict[int, int] = {}
        """By device, the start of a run of rows that holds a link to every gateway."""
        net.relinker["callback"] = callbacks.address(self._relink)
        for row in np.flatnonzero(positions.mobile).tolist():
            self.prepare_move(row)

    @property
    def moved(self) -> list[int]:
        """The devices that move, or have been moved."""
        return list(self._first_rows)

    def prepare_move(self, row: int) -> None:
        """Mark a device's links as out of date, and find room for its new ones. Raises InputError if there is none."""
        device, gateways = self._net.devices[row], len(self._net.gateways)
        if row not in self._first_rows and device.links == gateways:
            self._first_rows[row] = int(device.first_link)
        elif row not in self._first_rows:
            if self._first_free + gateways > len(self._net.links):
                remedy = "Give their group a mobility, which makes room for all."
                raise InputError(f"move_to: there is no room for the links of more moved devices. {remedy}")
            self._first_rows[row], self._first_free = self._first_free, self._first_free + gateways
        device.moved = True

    def _relink(self, row: int) -> None:
        net, first = self._net, self._first_rows[row]
        device, gain_db = net.devices[row], self._positions.gain_db(row, int(net.relinker[0].time_ns))
        _, gateway, gain = self._earshot.links(gain_db[None], self._tx_powers_dbm[row : row + 1])
        links = net.links[first : first + len(gain)]
        links["device"], links["gateway"], links["gain"] = row, gateway, gain
        device.first_link, device.links, device.moved = first, len(gain), self._positions.mobile[row]
