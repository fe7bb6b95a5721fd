"""What a user must be told of a calibration: its warnings, and what no log can tell."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from netsim.calibration.checks import LEAST_FRAMES
from netsim.calibration.evidence import NARROW_HZ, needed_level_db
from netsim.calibration.network import LoggedNetwork
from netsim.calibration.path_loss.fit import EXPONENTS, LEAST_HEARD, LEAST_PLACES
from netsim.calibration.places import GIVEN
from netsim.calibration.scenario_files import DEVICES, GATEWAYS
from netsim.calibration.survey import NO_COUNTERS, NO_SIGNAL, ONE_GATEWAY, Survey
from netsim.calibration.traffic import USUAL_PAYLOAD_BYTES
from netsim.plots.text.wording import counted, duration
from netsim.scenarios.fields.section import show

_OBSTACLES = {
    ONE_GATEWAY: "The log lists one gateway a frame, so another's absence is no loss",
    NO_COUNTERS: "The log has no frame counters, so it does not show what was lost",
    NO_SIGNAL: "Many of the log's uplinks have neither RSSI nor SNR",
}
_STRONG_DB, _MANY_LOST, _FEW_FRAMES, _FEW_REPEATS, _DRIFT = 6.0, 0.1, 30, 0.05, 0.15


def cannot_tell(tx_power_dbm: float | None) -> list[str]:
    """What lies outside an uplink log. `tx_power_dbm` is the power that was assumed, if any was."""
    found = [
        "Devices that no gateway ever heard, and links too weak to be heard at the logged spreading factors.",
        "Why a strong frame was lost: to another network, the backhaul or a gap in the export.",
        "How the links change in seasons that it does not cover.",
        "Collisions under a heavier load, downlinks and battery life. These rest on netsim's models alone.",
    ]
    if tx_power_dbm is not None:
        found.insert(0, f"The transmit power. Every loss counts from an assumed {tx_power_dbm:g} dBm.")
    return found


def warnings(survey: Survey, network: LoggedNetwork, checks: pd.DataFrame) -> list[str]:
    """The warnings about a log and the network that was fitted to it."""
    found = [*_unfitted(survey, network), *_traffic(survey, network), *_positions(survey, network)]
    if network.links is not None:
        found += [*_settings(survey), *_silences(survey, network), *_links(survey, network)]
        if checks.empty:
            found.append(
                f"Nothing was checked, since no device has {LEAST_FRAMES} frames in each part of the log. "
                "Export a longer one."
            )
    return found


def drift_warnings(delivery: Mapping[str, float] | None) -> list[str]:
    """A warning if the share heard, in the steps of the timeline, ranges widely."""
    if delivery is None or delivery["most"] - delivery["least"] < _DRIFT:
        return []
    return [
        f"The network drifts: in steps of {duration(delivery['step_s'])}, "
        f"{delivery['least']:.0%} to {delivery['most']:.0%} of the frames were heard. "
        "The scenario has only the mean, so plan with that range in mind."
    ]


def _examples(ids: Iterable[str], noun: str) -> str:
    """A count of nodes with the first of their ids, such as: 3 devices (such as "a")."""
    listed = list(ids)
    return f"{counted(len(listed), noun)} ({'such as ' * (len(listed) > 1)}{show(listed[0])})"


def _unfitted(survey: Survey, network: LoggedNetwork) -> Iterator[str]:
    ids, frames = network.devices["id"], survey.evidence.frames
    if survey.obstacle:
        yield (
            f"{_OBSTACLES[survey.obstacle]}. No links and no path loss were fitted. The scenario has the log's "
            "traffic under an assumed path loss, and its delivery says nothing of this network."
        )
        return
    if len(moving := ids[survey.places.moving[ids.index]]):
        yield (
            f"No links were fitted for {_examples(moving, 'moving device')}. In the scenario each stands at the "
            "middle of its fixes, and follows the path-loss model."
        )
    if len(uncounted := ids.loc[frames.loc[~frames["counted"], "device"].unique()]):
        yield f"No links were fitted for {_examples(uncounted, 'device')} without frame counters."


def _traffic(survey: Survey, network: LoggedNetwork) -> Iterator[str]:
    frames = survey.evidence.frames
    lacking = {
        "times, so every period is a guess": frames["time_s"].isna().all(),
        f"payload sizes, so {USUAL_PAYLOAD_BYTES} B is assumed": (frames["payload_bytes"] < 0).all(),
        f"125 kHz channels of {network.region}, so its default ones are assumed": not network.channels_hz,
    }
    yield from (f"The log gives no {text}." for text, lacks in lacking.items() if lacks)
    devices, logged = network.devices, survey.traffic
    if len(wide := devices.loc[logged["bandwidth_hz"] > NARROW_HZ, "id"]):
        yield (
            f"The scenario puts {_examples(wide, 'device')} of 250 or 500 kHz on 125 kHz, with 3 or 6 dB less power "
            "for the same margin. Their airtime, load and energy are too high in it."
        )
    kept = ["spreading_factor", "payload_bytes"]
    if len(cut := devices.loc[(devices[kept] != logged[kept]).any(axis=1), "id"]):
        yield f"The payload or spreading factor of {_examples(cut, 'device')} is cut to what {network.region} allows."
    if (excess := survey.span_s * (1 / network.devices["period_s"]).sum() / len(frames)) > 1.5:
        yield (
            f"The scenario sends {excess:.1f} times as many frames as the log's mean, since every device runs all "
            "the time in it, and some ran for only a part of the log."
        )


def _positions(survey: Survey, network: LoggedNetwork) -> Iterator[str]:
    for noun, nodes, file in ("device", network.devices, DEVICES), ("gateway", network.gateways, GATEWAYS):
        if len(unknown := nodes.loc[nodes["position"] != GIVEN, "id"]):
            harmless = " Measured links do not depend on them, but maps and added nodes do." * bool(
                network.links
            )
            yield (
                f"The positions of {_examples(unknown, noun)} are made up, as {file} marks.{harmless} "
                f"Give a list with --{noun}s."
            )
    if (law := network.path_loss) is None:
        if not survey.obstacle:
            yield (
                f"No path loss was fitted, which needs {LEAST_HEARD} heard links from {LEAST_PLACES} known places. "
                "Nodes without measured links follow urban Okumura-Hata, which is a guess."
            )
    elif law.exponent_error > 0.4 or not EXPONENTS[0] < law.exponent < EXPONENTS[1]:
        yield (
            f"The path-loss exponent, {law.exponent:.1f}, is poorly determined, since the logged losses show little "
            "of how they grow with distance. Trust the law only near the logged distances."
        )


def _settings(survey: Survey) -> Iterator[str]:
    if survey.adr_hides_power:
        yield (
            "Some devices use ADR, which may have lowered their power. The log does not show that, so the lowering "
            "counts as loss: strong links may be better than they look, and a fitted path loss too flat. Real "
            "devices would regain power and SF after the loss of a gateway. Neither the scenario nor its check does."
        )
    frames = survey.fixed.frames
    repeated = (frames["copies"] > 1).sum() / frames["heard"].sum()
    if max(repeated, survey.confirmed_share) > _FEW_REPEATS:
        yield (
            f"Uplinks may have been repeated: {survey.confirmed_share:.0%} are confirmed, and {repeated:.0%} were seen "
            "more than once. A frame counts as heard if any copy was, and the scenario sends each once. So its links "
            "look better than they are, and its load and energy smaller."
        )


def _silences(survey: Survey, network: LoggedNetwork) -> Iterator[str]:
    assert network.links is not None
    ids = network.gateways["id"]
    if network.gone:
        yield (
            f"The log ends without {_examples(ids.loc[network.gone], 'gateway')} that heard well before. "
            "The scenario leaves such gateways out. To keep them, calibrate the part of the log that has them."
        )
    if late := [one.gateway for one in network.links.silences if one.start_s == -np.inf]:
        yield f"The log starts without {_examples(ids.loc[late], 'gateway')}. The frames of that time are not counted."
    if outages := [one for one in network.links.silences if np.isfinite(one.stop_s - one.start_s)]:
        longest = max(outages, key=lambda one: one.stop_s - one.start_s)
        yield (
            f"Gateways fell silent {counted(len(outages), 'time')}, at the longest {show(ids.loc[longest.gateway])} "
            f"for {duration(longest.stop_s - longest.start_s)}. These were taken for outages or gaps in the export, "
            "and not for radio loss. Add outages to the scenario to count them."
        )


def _links(survey: Survey, network: LoggedNetwork) -> Iterator[str]:
    assert network.links is not None
    links, ids = network.links.links, network.devices["id"]
    devices = network.devices.loc[links["device"]].assign(bandwidth_hz=NARROW_HZ)
    floors_dbm = network.gateways["noise_floor_dbm"].loc[links["gateway"]].to_numpy()
    margins_db = -links["loss_db"] - floors_dbm - needed_level_db(devices)
    lossy = links[
        (margins_db >= _STRONG_DB) & (links["erasure_rate"] > _MANY_LOST) & (links["sent"] >= _FEW_FRAMES)
    ]
    if len(lossy):
        worst = lossy.nlargest(1, "erasure_rate")
        ends = f"{show(ids.loc[worst['device'].item()])} to {show(network.gateways['id'].loc[worst['gateway'].item()])}"
        yield (
            f"Frames were lost without cause on {counted(len(lossy), 'strong link')}, at the worst "
            f"{worst['erasure_rate'].item():.0%} from {ends}. An outage, a partial export or a cut in power "
            "looks like that. The scenario keeps the loss, as erasure_rate."
        )
    sent = survey.fixed.frames.groupby("device").size()
    if len(thin := ids.loc[sent.index[sent < _FEW_FRAMES]]):
        others = survey.fixed.frames.loc[~np.isin(survey.fixed.devices, thin.index), "heard"]
        rest = f" The other devices were heard {others.mean():.0%} of the time." if len(others) else ""
        yield (
            f"The log has under {_FEW_FRAMES} frames of {_examples(thin, 'device')}, which may belong to other "
            "networks. Their links and periods are rough, and they flatter every share, since a device's first and "
            f"last frames always count as heard.{rest}"
        )
