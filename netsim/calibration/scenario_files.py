"""Writes a logged network as a commented scenario, and the three tables that it reads."""

import json
import math
import textwrap

import numpy as np
import pandas as pd

from netsim.calibration.evidence import NARROW_HZ
from netsim.calibration.links.estimator import USUAL_THRESHOLD_SPREAD_DB
from netsim.calibration.network import UNHEARD_DB, LoggedNetwork
from netsim.calibration.path_loss.fit import DEVICE_M, MAST_M
from netsim.models.lorawan.airtime import HEADER_BYTES, airtime_ns
from netsim.scenarios.fields.quantities import FREQUENCY
from netsim.scenarios.plugins.stored_copies import INPUTS_FOLDER

DEVICES, GATEWAYS, LINKS = (f"{INPUTS_FOLDER}/{name}.csv" for name in ("devices", "gateways", "links"))
_DEVICE_COLUMNS = {
    "period": "period_s",
    "jitter": "jitter_s",
    "payload": "payload_bytes",
    "spreading_factor": "spreading_factor",
    "tx_power": "tx_power_dbm",
}
_GATEWAY_COLUMNS = {"noise_floor": "noise_floor_dbm", "threshold_offset": "threshold_offset_db"}
_DAY_S, _MESSAGES, _MOST_MESSAGES = 86_400, 1000, 2_000_000


def input_tables(network: LoggedNetwork) -> dict[str, pd.DataFrame]:
    """The tables of devices, gateways and links, by the paths that the scenario gives them."""
    own = _own_columns(network)
    shared = [header for name, header in _DEVICE_COLUMNS.items() if name not in own]
    tables = {
        DEVICES: network.devices.drop(columns=shared).round({"period_s": 3, "jitter_s": 3}),
        GATEWAYS: network.gateways.round(dict.fromkeys(_GATEWAY_COLUMNS.values(), 2)),
    }
    if (fit := network.links) is None:
        return tables
    terms_db = fit.channel_losses_db.round(2).rename(columns=FREQUENCY.write) + 0.0
    rates = fit.channel_erasure_rates.round(3).rename(
        columns=lambda hz: f"erasure_rate {FREQUENCY.write(hz)}"
    )
    links = pd.concat([fit.links.drop(columns=["sent", "heard"]), terms_db, rates], axis=1)
    # A gateway that heard none of these devices is listed too, or the path-loss model would give it links to them.
    deaf = network.gateways.index.difference(pd.Index(links["gateway"]))
    if len(deaf):
        unheard = pd.DataFrame({"device": links["device"].iloc[0], "gateway": deaf, "loss_db": UNHEARD_DB})
        links = pd.concat([links, unheard], ignore_index=True)
    links["device"], links["gateway"] = (
        nodes["id"].loc[links[name]].to_numpy()
        for name, nodes in (("device", network.devices), ("gateway", network.gateways))
    )
    return tables | {LINKS: links.round({"loss_db": 2, "spread_db": 2, "erasure_rate": 4})}


def scenario_text(network: LoggedNetwork, name: str, source: str = "") -> str:
    """The scenario as TOML. `source` says, for its first comment, which log it comes from."""
    sections = _top, _network, _propagation, _measured_links, _gateways, _devices, _additions
    lines = _comment(f"Calibrated from {source}. summary.json and report.html say how far to trust it.")
    lines += [f"name = {_quoted(name)}"]
    for section in sections:
        lines += [*found, ""] if (found := section(network)) else []
    return "\n".join(lines)


def _quoted(text: str) -> str:
    """Text as a TOML string, whose escapes are JSON's except for the character DEL."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 110, initial_indent="# ", subsequent_indent="# ")


def _inline(keys: dict[str, str]) -> str:
    return "{ " + ", ".join(f'{name} = "{text}"' for name, text in keys.items()) + " }"


def _top(network: LoggedNetwork) -> list[str]:
    """The origin, and a duration in which the median device sends 1,000 messages, unless the run would be long."""
    periods_s = network.devices["period_s"]
    span_s = min(_MESSAGES * periods_s.median(), _MOST_MESSAGES / (1 / periods_s).sum(), 90 * _DAY_S)
    duration = f"{round(span_s / _DAY_S)} d" if span_s >= _DAY_S else f"{math.ceil(span_s / 3600)} h"
    lines = [f'duration = "{duration}"']
    if network.origin:
        lines += [f"origin = {{ latitude = {network.origin[1]:.6f}, longitude = {network.origin[0]:.6f} }}"]
    return lines


def _exceeds_duty_cycle(network: LoggedNetwork) -> bool:
    """Whether a device sends for over 1% of the time, in a region that limits this."""
    devices = network.devices
    shares = (
        airtime_ns(HEADER_BYTES + size, factor, NARROW_HZ) / 1e9 / period_s
        for size, factor, period_s in zip(
            devices["payload_bytes"], devices["spreading_factor"], devices["period_s"], strict=True
        )
    )
    return network.plan.duty_cycle_by_default and max(shares) > 0.01


def _network(network: LoggedNetwork) -> list[str]:
    lines = ["[network]", 'kind = "lorawan"', f'region = "{network.region}"']
    if network.channels_hz:
        lines += [f"channels = {json.dumps([FREQUENCY.write(one) for one in network.channels_hz])}"]
    if _exceeds_duty_cycle(network):
        lines += ['duty_cycle = "none"  # since a logged device sends for more than 1% of the time']
    if network.plan.dwell_limit_by_default:
        lines += ["dwell_limit = false  # so that every logged frame may be sent"]
    return lines


def _propagation(network: LoggedNetwork) -> list[str]:
    pairs = "nodes that you add" if network.links else "every link"
    if network.path_loss:
        lines = _comment(f"For {pairs}: a law fitted to the log, with its lost frames counted in.")
        keys = network.path_loss.keys()
    else:
        lines = _comment(
            f"For {pairs}. ASSUMED: the log allows no fit, and this law may err by 20 dB or more."
        )
        keys = {"model": "okumura_hata", "environment": "urban", "shadowing": "8 dB"}
    keys |= _fading(network)
    return [*lines, "[propagation]", *(f"{key} = {json.dumps(value)}" for key, value in keys.items())]


def _fading(network: LoggedNetwork) -> dict[str, str]:
    """Fading that varies as much as the median measured link does, over its frames and its channels."""
    if (fit := network.links) is None:
        return {}
    over_channels_db = fit.channel_losses_db.std(axis=1).fillna(0.0)
    spread_db = float(np.median(np.hypot(fit.links["spread_db"], over_channels_db)))
    # Where the direct ray is strong, Rician fading spreads by 10 / ln 10 x sqrt(2 / K) dB.
    k_factor = 2 * (10 / math.log(10) / spread_db) ** 2
    if fit.fading == "rayleigh" or k_factor < 1:
        return {"fading": "rayleigh"}
    return {"fading": "rician", "k_factor": f"{10 * math.log10(k_factor):.1f} dB"}


def _measured_links(network: LoggedNetwork) -> list[str]:
    if network.links is None:
        return []
    return [
        *_comment(
            "Each logged link's loss, its spread, its loss unrelated to signal, and a term for each channel."
        ),
        "[measured_links]",
        f'file = "{LINKS}"',
        'unlisted_pairs = "out_of_reach"  # a gateway that never heard a device never will, even at a slower SF',
        f"correlation = {network.links.correlation:g}  # how alike one frame fares at different gateways",
        '# extra_loss = "3 dB"  # to see what a worse season would do',
    ]


def _gateways(network: LoggedNetwork) -> list[str]:
    threshold_spread_db = network.links.threshold_spread_db if network.links else USUAL_THRESHOLD_SPREAD_DB
    return [
        "[gateways.logged]",
        f'file = "{GATEWAYS}"',
        f"columns = {_inline(_GATEWAY_COLUMNS)}",
        f'height = "{MAST_M:g} m"  # assumed',
        f'threshold_spread = "{threshold_spread_db:.2f} dB"',
        f"# exclude = [{_quoted(network.gateways['id'].iloc[0])}]  # to see what the loss of a gateway would do",
    ]


def _own_columns(network: LoggedNetwork) -> dict[str, str]:
    """The settings in which the devices differ. One that they share is left to its key, which is easier to change."""
    devices = network.devices
    return {name: header for name, header in _DEVICE_COLUMNS.items() if devices[header].nunique() > 1}


def _devices(network: LoggedNetwork) -> list[str]:
    devices, columns = network.devices, _own_columns(network)
    usual = devices[list(_DEVICE_COLUMNS.values())].quantile(0.5, interpolation="lower")
    # The least payload and jitter suit every device, should their columns be removed.
    traffic = {
        "model": "periodic",
        "period": f"{usual['period_s']:.3f} s",
        "jitter": f"{devices['jitter_s'].min():.3f} s",
        "payload": f"{devices['payload_bytes'].min()} B",
    }
    faster = "# column_factors = { period = 0.5, jitter = 0.5 }  # to send twice as often"
    own = [
        *_comment(
            "Each device takes these from its row of the file. Remove one, and its key below holds for all."
        ),
        f"columns = {_inline(columns)}",
    ]
    return [
        "[devices.logged]",
        f'file = "{DEVICES}"',
        *own * bool(columns),
        *[faster] * ({"period", "jitter"} <= columns.keys()),
        f"traffic = {_inline(traffic)}",
        f"spreading_factor = {usual['spreading_factor']:.0f}",
        f'tx_power = "{usual["tx_power_dbm"]:g} dBm"',
        f'height = "{DEVICE_M:g} m"  # assumed',
        'hardware = { profile = "sx1276" }  # assumed; netsim profile measures your board',
        '# battery = { model = "ideal", capacity = "2400 mAh", voltage = "3.6 V" }',
    ]


def _additions(network: LoggedNetwork) -> list[str]:
    return [
        "# To add meters, remove the marks before these lines.",
        "# [devices.added]",
        "# count = 1000",
        '# placement = { shape = "disc", radius = "2 km" }',
        '# traffic = { model = "periodic", period = "1 h", jitter = "1 min", payload = "20 B" }',
        '# sf_margin = "5 dB"',
    ]
