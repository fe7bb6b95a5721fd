"""What each logged device sends, how often, and on which channels."""

import numpy as np
import pandas as pd

from netsim.calibration.evidence import NARROW_HZ, SETTING, Evidence, widening_db
from netsim.models.lorawan.frequency_plan import MAX_CHANNELS, Region

USUAL_PERIOD_S, USUAL_PAYLOAD_BYTES = 3600.0, 20
"""The period and payload that are assumed if the log does not give them."""
_PAUSE_PERIODS, _PAUSE_S = 50, 86_400.0
"""An interval that exceeds both means that the device was off, and is no part of its rhythm."""
_RARE_CHANNEL = 0.01


def device_traffic(evidence: Evidence, span_s: float) -> pd.DataFrame:
    """By the log's row of each device: its period, jitter and payload, and its spreading factor, bandwidth and power.

    The last three are the commonest in the later half of its frames, by when ADR has settled.
    """
    frames = evidence.frames
    by_device = frames.groupby("device")
    later = frames[by_device.cumcount(ascending=False) < by_device["heard"].transform("size") / 2]
    counts = later.groupby(SETTING).size()
    usual = counts.sort_values(kind="stable").reset_index().drop_duplicates("device", keep="last")
    table = usual.set_index("device").sort_index()[SETTING[1:]]
    payloads = frames["payload_bytes"].where(frames["payload_bytes"] >= 0).groupby(frames["device"]).mean()
    table["payload_bytes"] = payloads.fillna(USUAL_PAYLOAD_BYTES).round().astype(int)
    rhythms = _rhythms(frames).reindex(table.index)
    table["period_s"] = rhythms["period_s"].fillna(max(span_s, USUAL_PERIOD_S))
    table["jitter_s"] = np.fmin(rhythms["jitter_s"], table["period_s"])
    return table


def in_narrow_channels(devices: pd.DataFrame, plan: Region) -> pd.DataFrame:
    """Devices' settings as the region allows them in 125 kHz, since a group has one bandwidth.

    A device that used a wider channel gets as much less power as that channel has more noise, which keeps its margin.
    """
    rates = [plan.data_rates[rate] for rate in plan.uplink_rates]
    most_bytes = {
        one.spreading_factor: one.max_payload_bytes for one in rates if one.bandwidth_hz == NARROW_HZ
    }
    factors = devices["spreading_factor"].clip(min(most_bytes), max(most_bytes))
    return devices.drop(columns="bandwidth_hz").assign(
        tx_power_dbm=(devices["tx_power_dbm"] - widening_db(devices)).round(2),
        spreading_factor=factors,
        payload_bytes=np.minimum(devices["payload_bytes"], factors.map(most_bytes)),
    )


def _rhythms(frames: pd.DataFrame) -> pd.DataFrame:
    """Each device's mean interval, and the uniform jitter that would spread its intervals as far."""
    heard = frames.loc[frames["heard"], ["device", "time_s"]].dropna()
    gaps = heard.assign(place=heard.index).groupby("device").diff().dropna()
    gaps["device"], gaps["each_s"] = heard["device"], gaps["time_s"] / gaps["place"]
    usual_s = gaps.groupby("device")["each_s"].transform("median")
    gaps = gaps[(gaps["each_s"] <= _PAUSE_PERIODS * usual_s) | (gaps["each_s"] <= _PAUSE_S)]
    by_device = gaps.groupby("device")
    period_s = by_device["time_s"].sum() / by_device["place"].sum()
    # However many frames lie between two, their interval holds two draws of the jitter, and so varies by J^2 / 6.
    errors_s = gaps["time_s"] - gaps["place"] * gaps["device"].map(period_s)
    jitter_s = np.sqrt(6 * (errors_s**2).groupby(gaps["device"]).mean())
    return pd.DataFrame({"period_s": period_s, "jitter_s": jitter_s})[period_s >= 0.1]


def used_channels_hz(evidence: Evidence, plan: Region) -> list[int]:
    """The region's 125 kHz channels on which the log has frames, without rare ones. It may show none."""
    narrow = evidence.frames[evidence.frames["bandwidth_hz"] == NARROW_HZ]
    counts, used = narrow["frequency_hz"].value_counts(), list[int]()
    for frequency_hz in counts[counts >= _RARE_CHANNEL * counts.max()].index.astype(np.int64).tolist():
        allowed = frequency_hz in plan.narrow_channels_hz or not plan.fixed_channels
        apart = all(abs(frequency_hz - other) >= NARROW_HZ for other in used)
        if allowed and apart and plan.sub_band(frequency_hz) is not None:
            used.append(frequency_hz)
    return sorted(used[:MAX_CHANNELS])
