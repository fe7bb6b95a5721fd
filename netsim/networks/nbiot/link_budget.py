"""The link budget of an NB-IoT network: its coverage, block lengths, load and likely mistakes, before it runs."""

import numpy as np
import pandas as pd

from netsim.engine.nodes.voltage_sag import sag_warning
from netsim.models.nbiot import sizes
from netsim.models.nbiot.standard import DESIGN_LOSS_DB, LEVELS
from netsim.networks.nbiot.build import NbIotState, UeProfile
from netsim.networks.nbiot.link_adaptation import known_loss_db
from netsim.scenarios.deployment.device_traffic import largest_payloads_bytes, rates_per_s

_GRANTS_A_CONNECTION, _GRANTS_FOR_EARLY_DATA = 4, 2


def _loads(net: NbIotState) -> tuple[np.ndarray, np.ndarray]:
    """By cell and level: accesses for each preamble offered, and the least grants for each NPDCCH candidate."""
    groups, shape = net.settings.devices.values(), (len(net.base_stations), LEVELS)
    rates = rates_per_s(net.settings, net.layout.devices)
    grants = net.layout.devices.spread(
        [_GRANTS_FOR_EARLY_DATA if one.early_data else _GRANTS_A_CONNECTION for one in groups]
    )
    accesses_per_s, grants_per_s = np.zeros(shape), np.zeros(shape)
    np.add.at(accesses_per_s, (net.cell, net.level), rates)
    np.add.at(grants_per_s, (net.cell, net.level), rates * grants)
    preambles_per_s = [
        1000 * (one.preambles + one.early_preambles) / one.period_ms for one in net.settings.occasions
    ]
    candidates_per_s = [1000 * one.listening * one.granting / one.grant_ms for one in net.timers]
    return accesses_per_s / preambles_per_s, grants_per_s / candidates_per_s


def tables(net: NbIotState) -> dict[str, pd.DataFrame]:
    """Titled tables of the coverage levels and of each group's blocks, for `netsim check`."""
    preamble_load, grant_load = (load.max(axis=0) for load in _loads(net))
    limits = [f"to {one:g} dB" for one in net.settings.network.level_thresholds_db] + ["beyond"]
    levels = {
        "level": range(LEVELS),
        "coupling loss": limits,
        "devices": [f"{count:,}" for count in np.bincount(net.level, minlength=LEVELS)],
        "NPDCCH period ms": [one.period_ms for one in net.timers],
        "preamble load": [f"{load:.3f}" for load in preamble_load],
        "NPDCCH load": [f"{load:.3f}" for load in grant_load],
    }
    found = {"Coverage levels, with the least load of the busiest cell": pd.DataFrame(levels)}
    sizes = largest_payloads_bytes(net.settings, net.layout.devices)
    for name, profile in net.profiles.items():
        group, rows = profile.group, net.layout.devices.spans[name]
        payload_bytes = int(np.median(sizes[rows]))
        title = f"devices.{name}: {payload_bytes} B at {group.tx_power_dbm:g} dBm, the median device of each level"
        members = [rows.start + np.flatnonzero(net.level[rows] == level) for level in range(LEVELS)]
        found[title] = pd.DataFrame(_median(net, profile, one, payload_bytes) for one in members if len(one))
    return found


def _median(
    net: NbIotState, profile: UeProfile, members: np.ndarray, payload_bytes: int
) -> dict[str, object]:
    device = members[np.argsort(net.loss_db[members])[len(members) // 2]]
    base_station, level, loss_db = net.base_stations[net.cell[device]], net.level[device], net.loss_db[device]
    power_dbm = base_station.power_dbm(net.settings.network)
    link = profile.links(power_dbm, base_station.noise_figure_db, known_loss_db(loss_db))[level]
    size_bytes = sizes.SETUP_COMPLETE + sizes.DATA_HEADER + profile.group.header_bytes + payload_bytes
    whole, rest = divmod(size_bytes, link.most_up_bytes - sizes.BLOCK_HEADER)
    parts = [link.most_up_bytes] * whole + [rest + sizes.BLOCK_HEADER] * bool(rest)
    formats = [link.uplink(part).formats[0] for part in parts]
    return {
        "level": level,
        "devices": f"{len(members):,}",
        "loss dB": f"{loss_db:.1f}",
        "blocks": len(formats),
        "tones": max(formats[0].width // 4, 1),
        "repetitions": formats[0].repetitions,
        "Msg5 airtime ms": f"{sum(one.length_ms for one in formats):,}",
    }


def warnings(net: NbIotState) -> list[str]:
    """A warning for each setting that is allowed, but is likely to be a mistake."""
    found = []
    for name, profile in net.profiles.items():
        rows = net.layout.devices.spans[name]
        transmit_w = profile.transmit_w(profile.group.tx_power_dbm)
        sags = sag_warning(
            profile.group, net.devices.accounts[rows.start], net.devices.energy_tables, transmit_w
        )
        checks = _beyond_reach(net, rows), sags, *profile.group.supply_warnings()
        found += [f"devices.{name}: {text}" for text in checks if text]
    for level, load in enumerate(_loads(net)[1].max(axis=0)):
        if load > 1:
            found.append(
                f"network.level{level}: the busiest cell needs {load:.1f} times the grants that this level's "
                "NPDCCH can carry. Lower npdcch_repetitions or npdcch_period_factor, or add cells."
            )
        if (late := net.calendars[0].spaces[level].late) > 0.5:
            found.append(f"network.level{level}: {_late_search_spaces(late)} Raise npdcch_period_factor.")
    return found


def _late_search_spaces(share: float) -> str:
    problem = f"{share:.0%} of its search spaces end so close to the next that a device may skip them"
    if share < 1:
        return f"{problem}, so they carry no grants."
    return f"{problem}. The run assumes that no device does, which a real cell cannot count on."


def _beyond_reach(net: NbIotState, rows: slice) -> str | None:
    if not (beyond := int((net.loss_db[rows] > DESIGN_LOSS_DB + 1e-6).sum())):
        return None
    return (
        f"{beyond:,} of {rows.stop - rows.start:,} have a coupling loss beyond the {DESIGN_LOSS_DB} dB that "
        "NB-IoT is designed for. They may spend much energy on access that fails."
    )
