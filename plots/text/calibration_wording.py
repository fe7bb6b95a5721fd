"""A calibration's figures as text, for the report and the terminal alike."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from netsim.plots.text.wording import NO_VALUE, Headline, TextTable, counted, duration, percent, share_or_dash

if TYPE_CHECKING:
    import pandas as pd

Summary = Mapping[str, Any]
QUESTIONS = {
    "device": "Each device",
    "link": "Each link",
    "removed": "Without the busiest gateways",
    "setting": "At another SF or power",
}
_FORMATS = {
    "chirpstack3": "ChirpStack 3",
    "chirpstack4": "ChirpStack 4",
    "things_stack": "The Things Stack",
    "helium": "Helium",
    "semtech": "Semtech packet forwarder",
    "csv": "CSV",
}


def facts(summary: Summary) -> list[str]:
    """The log's format, region, span and size."""
    return [
        " and ".join(_FORMATS.get(name, name) for name in summary["format"].split("+")),
        summary["region"],
        *[duration(summary["span_s"])] * (summary["span_s"] > 0),
        counted(summary["devices"], "device"),
        counted(summary["gateways"], "gateway"),
    ]


def headlines(summary: Summary) -> list[Headline]:
    """What was read, what was heard, and what was fitted."""
    read = [counted(summary["receptions"], "reception"), counted(summary["other_events"], "other event")]
    read += [f"{counted(summary['skipped_lines'], 'line')} skipped"] * (summary["skipped_lines"] > 0)
    fading = "with Rayleigh fading" if summary["fading"] == "rayleigh" else "each with its own spread"
    return [
        Headline("Read", counted(summary["uplinks"], "uplink"), ", ".join(read)),
        _heard(summary),
        Headline("Links", f"{summary['links']:,} fitted", fading if summary["links"] else "see the warnings"),
        _path_loss(summary["path_loss"]),
    ]


def _heard(summary: Summary) -> Headline:
    heard, sent = summary["frames_heard"], summary["frames_sent"]
    if sent is None:
        return Headline("Heard", counted(heard, "frame"), "of an unknown number sent")
    detail = f"{heard:,} of {counted(sent, 'frame')}"
    if seen := summary["delivery_range"]:
        detail += (
            f"; {percent(seen['least'])} to {percent(seen['most'])} in steps of {duration(seen['step_s'])}"
        )
    return Headline("Heard", percent(heard / sent), detail)


def _path_loss(law: Summary | None) -> Headline:
    if law is None:
        return Headline("Path loss", "assumed", "urban Okumura-Hata")
    detail = f"exponent {law['exponent']:.2f}, shadowing {law['shadowing_db']:.1f} dB"
    return Headline("Path loss", f"{law['reference_loss_db']:.1f} dB at 1 km", detail)


def split(summary: Summary) -> str:
    """Which part of the log the check held out."""
    block_s = summary["block_s"]
    return "the later half of the log" if block_s is None else f"every other {duration(block_s)} of the log"


def link_errors(summary: Summary) -> TextTable | None:
    """The mean errors of the check, beside those of the predictions that need no simulator."""
    rows = [
        [
            QUESTIONS[question],
            f"{found['predictions']:,}",
            *(
                f"{found['error_points'][name]:.1f}" if name in found["error_points"] else NO_VALUE
                for name in ("simulated", "as_before", "replayed", "chance")
            ),
            f"{found['worst_points']:.1f}",
        ]
        for question, found in summary["check"].items()
    ]
    caption = (
        'The scenario was fitted to the rest of the log, and simulated. "As before" predicts that nothing changes. '
        '"Replayed" deletes the gateways from the fitted part of the log. "Chance" is what a perfect prediction would '
        "err by, given so few frames. The scenario that is written was then fitted to the whole log."
    )
    headers = ["Prediction", "Cases", "netsim", "As before", "Replayed", "Chance", "netsim's worst"]
    return (
        TextTable(f"Mean error on {split(summary)}, in points of delivery", caption, headers, rows)
        if rows
        else None
    )


def path_loss_errors(summary: Summary) -> TextTable | None:
    """The cross-validated errors of the path loss and its rivals."""
    if not (check := summary["path_loss"] and summary["path_loss"]["check"]):
        return None
    names = {
        "fit": "The fitted law",
        "fit_if_heard": "The same, given that the pair was heard",
        "okumura_hata": "Urban Okumura-Hata",
        "constant": "A constant",
    }
    caption = (
        f"Of the held-out pairs of place and gateway, the simulator heard {percent(check['simulated_share'])}, "
        f"and the log {percent(check['measured_share'])}. The errors are those of the heard pairs. Since those were "
        "the luckier ones, even a true law errs more on them than the second row does."
    )
    rows = [[label, f"{check['rms_error_db'][name]:.1f}"] for name, label in names.items()]
    return TextTable("Path loss in held-out areas", caption, ["Prediction", "RMS error, dB"], rows)


def gateway_rows(gateways: "pd.DataFrame", most: int) -> TextTable:
    """The gateways that heard most."""
    rows = [
        [
            one["id"],
            *(f"{one[name]:,}" for name in ("devices", "frames_heard", "heard_alone")),
            f"{one['noise_floor_dbm']:.1f}" if one["floor_measured"] else NO_VALUE,
        ]
        for one in gateways.nlargest(most, "frames_heard").to_dict("records")
    ]
    title = "Gateways" if len(gateways) <= most else f"The {most} busiest of {len(gateways):,} gateways"
    caption = "A frame that a gateway heard alone would have been lost without it."
    return TextTable(title, caption, ["Gateway", "Devices", "Frames", "Alone", "Noise, dBm"], rows)


def weakest_devices(devices: "pd.DataFrame", most: int) -> TextTable:
    """The devices of which least was heard."""
    rows = [
        [
            one["id"],
            share_or_dash(one["heard_share"]),
            *(f"{one[name]:,}" for name in ("frames_heard", "gateways", "spreading_factor")),
            duration(one["period_s"]),
        ]
        for one in devices.sort_values("heard_share", kind="stable").head(most).to_dict("records")
    ]
    title = "Devices" if len(devices) <= most else f"The {most} least heard of {len(devices):,} devices"
    return TextTable(title, "", ["Device", "Heard", "Frames", "Gateways", "SF", "Period"], rows)
