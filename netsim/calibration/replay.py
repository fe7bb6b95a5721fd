"""Simulates a logged network under the load, and at the settings, of a part of its log."""

import dataclasses
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netsim.calibration.evidence import Evidence
from netsim.calibration.network import LoggedNetwork
from netsim.calibration.scenario_files import input_tables, scenario_text
from netsim.calibration.traffic import in_narrow_channels
from netsim.calibration.trials import simulate_each

EXCLUDE = "gateways.logged.exclude"
_REPEATS, _LEAST_FRAMES = 8, 100_000
"""A replay sends several times the log's frames, so that its own chance adds little to an error."""
_LONGEST_S = 3e9


class Replay(NamedTuple):
    """What a simulation sent and heard, by the rows of the evidence's settings and of the log's nodes."""

    settings: pd.DataFrame
    """`transmissions`, `received`, and the `variance` of the number of gateways that received a frame."""
    links: pd.DataFrame
    """`detectable` and `received`, indexed by device and gateway."""


def replay(
    network: LoggedNetwork,
    evidence: Evidence,
    changes: Iterable[Mapping[str, Any]],
    most_frames: int = 750_000,
) -> Iterator[Replay]:
    """Run the network's scenario once under each set of overrides. Every device of `evidence` must have links.

    A device that used several settings stands as one sender for each. Each message falls anywhere in its period,
    since the phases of real devices drift and cannot be foretold.
    """
    settings = evidence.settings.table
    senders = _one_sender_a_setting(network, settings)
    frames = min(max(_REPEATS * len(evidence.frames), _LEAST_FRAMES), most_frames)
    duration_s = min(frames / (1 / senders.devices["period_s"]).sum(), _LONGEST_S)
    scenario = tomllib.loads(scenario_text(senders, "replay"))
    scenario["duration"] = scenario["timeline_step"] = f"{duration_s:.3f} s"
    scenario["network"]["duty_cycle"] = "none"
    ids = network.gateways["id"]
    for trial in simulate_each(scenario, input_tables(senders), changes):
        links = trial.links.assign(
            device=settings["device"].to_numpy()[trial.links["device"]],
            gateway=ids.index[pd.Index(ids).get_indexer(pd.Index(trial.links["gateway"]))],
        )
        sent = trial.devices[["transmissions", "received"]]
        means = trial.links.groupby("device")[["received", "shared"]].sum().reindex(sent.index, fill_value=0)
        means = means.div(sent["transmissions"], axis=0)
        yield Replay(
            sent.assign(variance=means["shared"] + means["received"] - means["received"] ** 2),
            links.groupby(["device", "gateway"])[["detectable", "received"]].sum(),
        )


def _one_sender_a_setting(network: LoggedNetwork, settings: pd.DataFrame) -> LoggedNetwork:
    assert network.links is not None
    senders = network.devices.loc[settings["device"]].reset_index(drop=True)
    shares = settings["frames"] / settings.groupby("device")["frames"].transform("sum")
    period_s = np.minimum(senders["period_s"] / shares, _LONGEST_S)
    senders = senders.assign(
        id=senders.index.astype(str),
        period_s=period_s,
        jitter_s=period_s,
        spreading_factor=settings["spreading_factor"],
        bandwidth_hz=settings["bandwidth_hz"],
        tx_power_dbm=settings["tx_power_dbm"],
    )
    pairs = (
        settings[["device"]].reset_index(names="sender").merge(network.links.links.reset_index(names="link"))
    )
    fit = network.links.rows(pairs["link"].to_numpy())
    links = dataclasses.replace(fit, links=fit.links.assign(device=pairs["sender"]))
    return dataclasses.replace(network, devices=in_narrow_channels(senders, network.plan), links=links)
