"""Holds a calibrated scenario against a part of the log that its fit has not seen."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from netsim.calibration.evidence import SETTING, Evidence
from netsim.calibration.network import LoggedNetwork
from netsim.calibration.replay import EXCLUDE, Replay, replay
from netsim.calibration.survey import Survey
from netsim.calibration.tuning import tuned
from netsim.models.arrays import Bools

COLUMNS = [
    *("question", "device", "gateway", "removed", "spreading_factor", "tx_power_dbm"),
    *("frames", "measured", "simulated", "as_before", "replayed"),
]
LEAST_FRAMES = 10
"""A device is checked if each part of the log has so many of its frames."""
_LEAST_AT_SETTING, _MOST_REMOVED = 30, 5


def first_part(evidence: Evidence, block_s: float | None) -> Bools:
    """Which frames the check fits on: the first half of each device's, or those in every other block of time."""
    if block_s is not None:
        times_s = evidence.frames["time_s"]
        return np.asarray((times_s - times_s.min()) // block_s % 2 == 0)
    by_device = evidence.frames.groupby("device")
    return np.asarray(by_device.cumcount() < by_device["heard"].transform("size") / 2)


def check_links(survey: Survey, known: Evidence, held_out: Evidence) -> pd.DataFrame:
    """Fit `known`, simulate `held_out`, and return a row for each prediction of a share of frames heard.

    The questions are "device", "link", "removed" (a device without the busiest gateways) and "setting" (a device
    at a spreading factor or power at which `known` hardly has it).
    """
    sizes = [one.frames.groupby("device").size() for one in (known, held_out)]
    heard = np.unique(known.devices[known.heard_frames])
    held_out = held_out.only(np.isin(held_out.devices, heard))
    enough = (pd.concat(sizes, axis=1).fillna(0).min(axis=1) >= LEAST_FRAMES).loc[lambda one: one].index
    if not np.isin(held_out.devices, enough).any():
        return pd.DataFrame(columns=COLUMNS)
    network = tuned(survey.fit(known), known).as_it_ended()
    busiest = _busiest(network)
    removals = [busiest[:count] for count in range(min(_MOST_REMOVED, len(busiest) - 1) + 1)]
    ids = network.gateways["id"]
    runs = replay(network, held_out, [{EXCLUDE: ids.loc[one].tolist()} for one in removals])
    whole = next(runs)
    parts = itertools.chain(
        [_devices(known, held_out, whole, []).drop(columns="replayed").assign(question="device")],
        [_links(known, held_out, whole), _settings(known, held_out, whole)],
        (_removed(known, held_out, run, gone) for gone, run in zip(removals[1:], runs, strict=True)),
    )
    table = pd.concat([part for part in parts if len(part)], ignore_index=True).reindex(columns=COLUMNS)
    table = table[table["device"].isin(enough) & table["simulated"].notna()].reset_index(drop=True)
    for name, ids in ("device", survey.device_ids), ("gateway", survey.gateway_ids):
        table[name] = table[name].map(ids).astype(object)
    return table


def _busiest(network: LoggedNetwork) -> list[int]:
    """The gateways, from the one that heard most."""
    assert network.links is not None
    heard = network.links.links.groupby("gateway")["heard"].sum()
    return [int(one) for one in heard.sort_values(ascending=False, kind="stable").index]


def _shares(evidence: Evidence, removed: list[int]) -> "pd.Series[float]":
    return pd.Series(evidence.heard_without(removed)).groupby(evidence.devices).mean()


def _devices(known: Evidence, held_out: Evidence, run: Replay, removed: list[int]) -> pd.DataFrame:
    sent = run.settings.groupby(held_out.settings.table["device"]).sum()
    table = pd.DataFrame({"frames": held_out.frames.groupby("device").size()})
    return table.assign(
        measured=_shares(held_out, removed),
        simulated=sent["received"] / sent["transmissions"],
        as_before=_shares(known, []),
        replayed=_shares(known, removed),
    ).reset_index(names="device")


def _removed(known: Evidence, held_out: Evidence, run: Replay, removed: list[int]) -> pd.DataFrame:
    """The devices that any of the removed gateways heard. The others would only dilute the error."""
    table, links = _devices(known, held_out, run, removed), known.links.table
    touched = table["device"].isin(links.loc[links["gateway"].isin(removed), "device"])
    return table[touched].assign(question="removed", removed=len(removed))


def _link_shares(evidence: Evidence) -> "pd.Series[float]":
    links, rows = evidence.links
    shares = np.bincount(rows, minlength=len(links)) / np.bincount(evidence.devices)[links["device"]]
    return pd.Series(shares, pd.MultiIndex.from_frame(links))


def _links(known: Evidence, held_out: Evidence, run: Replay) -> pd.DataFrame:
    table = pd.DataFrame({"measured": _link_shares(held_out), "as_before": _link_shares(known)}).fillna(0.0)
    table["received"] = run.links["received"].reindex(table.index, fill_value=0)
    table = table.reset_index()
    sent = run.settings["transmissions"].groupby(held_out.settings.table["device"]).sum()
    return table.assign(
        question="link",
        frames=table["device"].map(held_out.frames.groupby("device").size()),
        simulated=table["received"] / table["device"].map(sent),
    )


def _settings(known: Evidence, held_out: Evidence, run: Replay) -> pd.DataFrame:
    settings, rows = held_out.settings
    table = settings.assign(
        question="setting",
        measured=held_out.frames["heard"].groupby(rows).mean(),
        simulated=run.settings["received"] / run.settings["transmissions"],
        as_before=settings["device"].map(_shares(known, [])),
    )
    seen = settings[SETTING].merge(known.settings.table, "left")["frames"] >= _LEAST_AT_SETTING
    return table[~seen & (table["frames"] >= _LEAST_AT_SETTING)]


def mean_errors(checks: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """By question, the mean absolute error in points of each predictor, and what chance alone would give."""
    found = {}
    for question, rows in checks.groupby("question", sort=False):
        errors = (
            rows[["simulated", "as_before", "replayed"]].sub(rows["measured"], axis=0).abs().mean().dropna()
        )
        chance = np.sqrt(2 / np.pi * rows["measured"] * (1 - rows["measured"]) / rows["frames"]).mean()
        points = {str(name): 100 * float(error) for name, error in errors.items()} | {
            "chance": 100 * float(chance)
        }
        found[str(question)] = {
            "predictions": len(rows),
            "error_points": points,
            "worst_points": 100 * float((rows["simulated"] - rows["measured"]).abs().max()),
            "bias_points": 100 * float((rows["simulated"] - rows["measured"]).mean()),
        }
    return found
