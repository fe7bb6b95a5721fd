"""Writes what was found as a `hardware` table, in which each key says whether it was measured or assumed."""

import textwrap
from typing import Any, NamedTuple

import tomli_w

from netsim.models.energy.radio_profiles import PROFILES
from netsim.models.lorawan.airtime import SPREADING_FACTORS
from netsim.plots.text.wording import counted, duration
from netsim.profiling.findings import Findings
from netsim.profiling.fitting import MessageFit
from netsim.profiling.steps import Step
from netsim.scenarios.fields.quantities import CURRENT, POWER_LEVEL, TIME, VOLTAGE

USUAL_VOLTAGE_V = 3.3
USUAL_RADIO = "sx1276"
_NO_WINDOW_S = 1e-6
"""The shortest time that a scenario takes. It has no key to leave a window out."""
_COMMENT_WIDTH = 100


class Entry(NamedTuple):
    """A key of the table, its value or None if it must stay out, and a comment on where that came from."""

    key: str
    value: Any
    comment: str
    is_assumed: bool = False


def voltage_v(found: Findings) -> float:
    """The supply voltage that the user has stated, or else the file's if it is one, or else the usual one."""
    return found.known.voltage_v or _file_voltage_v(found) or USUAL_VOLTAGE_V


def _file_voltage_v(found: Findings) -> float | None:
    """The file's voltage, unless it is too low to be a board's supply, as that of an open input is."""
    volts = found.trace.voltage_v
    return _rounded(volts) if volts and 0.5 <= volts <= VOLTAGE.highest else None


def entries(found: Findings) -> list[Entry]:
    """The keys of the table, in order."""
    rest = [*_radio(found, found.fit), *_work(found.fit)] if found.fit else _without_radio(found)
    return [_voltage(found), _sleep(found), *rest, *_loads(found)]


def as_toml(table: list[Entry], group: str, source: str) -> str:
    """The table as TOML for a group of devices, under a comment that names the trace."""
    header = tomli_w.dumps({"devices": {group: {"hardware": {}}}}).strip()
    lines = [*_comment(f"From {source}, by netsim profile."), header]
    for key, value, comment, is_assumed in table:
        lines += _comment(f"ASSUMED: {comment}" if is_assumed else comment)
        if isinstance(value, list) and isinstance(value[0], dict):
            lines += [f"{key} = [", *(f"    {_inline(row)}," for row in value), "]"]
        else:
            lines.append(f"# {key} =" if value is None else f"{key} = {_inline(value)}")
    return "\n".join([*lines, ""])


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(text, _COMMENT_WIDTH, break_on_hyphens=False)]


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (tomli_w.dumps({key: one}).strip() for key, one in value.items())
        return f"{{ {', '.join(pairs)} }}"
    return f"[{', '.join(map(_inline, value))}]" if isinstance(value, list) else f'"{value}"'


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _current(current_a: float) -> str:
    return CURRENT.write(_rounded(max(current_a, 0.0)))


def _time(time_s: float) -> str:
    return TIME.write(_rounded(max(time_s, _NO_WINDOW_S)))


def _steps(steps: list[Step]) -> list[dict[str, str]]:
    return [{"current": _current(step.current_a), "duration": _time(step.duration_s)} for step in steps]


def _voltage(found: Findings) -> Entry:
    value = VOLTAGE.write(voltage_v(found))
    if found.known.voltage_v or _file_voltage_v(found):
        return Entry("voltage", value, "As stated." if found.known.voltage_v else "The mean in the trace.")
    return Entry("voltage", value, "the trace holds no supply voltage. State it with --voltage.", True)


def _sleep(found: Findings) -> Entry:
    if found.known.sleep_a is not None:
        return Entry("sleep_current", _current(found.sleep_a), "As stated.")
    if not found.sleep.is_resolved:
        return Entry(
            "sleep_current", None, "The trace cannot tell this from zero. Measure it, and fill it in."
        )
    return Entry(
        "sleep_current", _current(found.sleep_a), f"The mean of {duration(found.sleep.duration_s)} at rest."
    )


def _radio(found: Findings, fit: MessageFit) -> list[Entry]:
    radio, power_dbm = fit.radio, found.known.tx_power_dbm
    tx: Any = _current(radio.tx_a)
    comment = f"From {counted(len(fit.messages), 'transmission')}. It is drawn at any tx_power, "
    if power_dbm is None:
        table = [Entry("tx_current", tx, f"{comment}so keep the board's own.")]
    else:
        table = [
            Entry("tx_current", {POWER_LEVEL.write(power_dbm): tx}, f"{comment}until you add other powers.")
        ]
    if radio.rx_a is None or radio.rx1_s is None:
        rx = _current(PROFILES[USUAL_RADIO].rx_current_a)
        table.append(
            Entry("rx_current", rx, f"no receive window was seen, so this is the {USUAL_RADIO}'s.", True)
        )
        if not found.ends_early:
            none = [_time(0)] * len(SPREADING_FACTORS)
            table.append(
                Entry("rx1_windows", none, "the board never opens RX1. Remove this key if it does.", True)
            )
    else:
        table += [
            Entry("rx_current", _current(radio.rx_a), "The mean in the windows."),
            _rx1(fit, radio.rx1_s),
        ]
    if radio.rx2_s:
        table.append(
            Entry("rx2_window", _time(radio.rx2_s), "Measured. It holds for the same RX2 data rate.")
        )
    elif found.ends_early:
        table.append(
            Entry("rx2_window", None, "the trace ends too early, so LoRaMac-node's window applies.", True)
        )
    else:
        comment = "the board never opens RX2, as in the trace. Remove this key if it does."
        table.append(Entry("rx2_window", _time(0), comment, True))
    if radio.wait_a:
        comment = f"Before each window. The board's network.rx1_delay is {radio.delay_s} s."
        table.append(Entry("wait_current", _current(radio.wait_a), comment))
    return table


def _rx1(fit: MessageFit, lengths_s: list[float]) -> Entry:
    seen = sorted({one.spreading_factor for one in fit.uplinks if one.spreading_factor})
    names = ", ".join(f"SF{sf}" for sf in seen)
    if not seen:
        comment = "the spreading factor is unknown, so all have the length that was measured."
    elif len(seen) == len(SPREADING_FACTORS):
        comment = "Measured at SF7 to SF12."
    elif fit.radio.rx1_rule:
        comment = f"measured at {names} only, where it matches {fit.radio.rx1_rule}. The others follow that."
    else:
        comment = f"measured at {names} only. The others grow as LoRaMac-node's empty window does."
    return Entry("rx1_windows", list(map(_time, lengths_s)), comment, len(seen) < len(SPREADING_FACTORS))


def _work(fit: MessageFit) -> list[Entry]:
    later = "The board's own work from then on, wherever it fell."
    if any(step.role == "transmit_and_work" for step in fit.after):
        later += " It begins with what was drawn on top of the transmission, at the joint current for a shorter time."
    if any(step.role == "wait" for step in fit.after):
        later += " It includes the wait for RX1."
    both = (
        ("before_send", fit.before, "The board's own work before the transmission."),
        ("after_send", fit.after, later),
    )
    return [Entry(key, _steps(steps), comment) for key, steps, comment in both if steps]


def _without_radio(found: Findings) -> list[Entry]:
    table = [
        Entry(
            "profile", USUAL_RADIO, "no transmission was found, so the radio's figures are this chip's.", True
        )
    ]
    if found.work:
        comment = "the trace's largest event is the work for each message, and holds no transmission."
        if found.work.is_cut:
            comment += " The trace shows only a part of it, so it takes at least this."
        table.append(Entry("before_send", _steps(found.work.own_steps), comment, True))
    return table


def _loads(found: Findings) -> list[Entry]:
    # A simulation draws loads on top of sleep.
    rows = [
        row | {"period": _time(load.period_s)}
        for load in found.loads
        for row in _steps(
            [step._replace(current_a=step.current_a - found.sleep.current_a) for step in load.steps]
        )
    ]
    turns = counted(sum(load.turns for load in found.loads), "burst")
    if all(load.is_regular for load in found.loads):
        return [Entry("loads", rows, f"From {turns} that keep their own time.")] if rows else []
    return [Entry("loads", rows, f"{turns}, some at uneven times, go on at the trace's mean rate.", True)]
