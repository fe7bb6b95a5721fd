"""What can be said of firmware updates before the run: their timetable, and likely mistakes."""

import numpy as np
import pandas as pd

from netsim.models.clock import NS_PER_S, to_ns
from netsim.models.lorawan.state import LoRaWANState
from netsim.networks.lorawan.firmware.plan import UpdatePlan, duration_text
from netsim.scenarios.deployment.device_traffic import rates_per_s
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.lorawan import LoRaWANSettings


def tables(plans: list[UpdatePlan], net: LoRaWANState) -> dict[str, pd.DataFrame]:
    """A titled table with a row for each update, for `netsim check`."""
    rows = [
        {
            "update": plan.name,
            "SF": net.rates[plan.rate].sf_column + 7,
            "fragments": f"{plan.data_fragments:,} + {plan.parity_fragments:,}",
            "gateways": len(plan.likely_gateways),
            "airtime each": duration_text(plan.fragments * plan.airtime_ns),
            "set-up": duration_text(plan.setup_ns),
            "transfer": duration_text(plan.transfer_ns),
            "session": duration_text(plan.timeout_ns),
        }
        for plan in plans
    ]
    return {"Firmware updates, if the gateways send nothing else": pd.DataFrame(rows)} if rows else {}


def warnings(
    plans: list[UpdatePlan], settings: LoRaWANSettings, layout: Layout, net: LoRaWANState
) -> list[str]:
    """A warning for each thing that will keep an update from some of its devices."""
    rates = rates_per_s(settings, layout.devices) if plans else np.zeros(0)
    return [
        f"firmware_updates.{plan.name}: {text}"
        for plan in plans
        for text in (
            _ends_late(plan, settings),
            _seldom_heard(plan, rates, net),
            _out_of_reach(plan, net),
            _too_long(plan, net),
            _crowds_out(plan, plans, settings),
        )
        if text
    ]


def _ends_late(plan: UpdatePlan, settings: LoRaWANSettings) -> str | None:
    end_ns = plan.first_session_ns + plan.timeout_ns
    if end_ns <= to_ns(settings.duration_s):
        return None
    return f"the run ends before its session does, at {duration_text(end_ns)}. Run for longer, or shorten setup_time."


def _seldom_heard(plan: UpdatePlan, rates: np.ndarray, net: LoRaWANState) -> str | None:
    profiles = net.profiles[:][net.devices["profile"][plan.members]]
    silent = (rates[plan.members] * plan.setup_ns / NS_PER_S < 1) & ~(
        profiles["class_b"] | profiles["class_c"]
    )
    if not silent.any():
        return None
    return (
        f"{silent.sum():,} class A devices may send nothing in the {duration_text(plan.setup_ns)} of its set-up, "
        "and only an uplink lets the server reach one. Lengthen setup_time, or give them traffic."
    )


def _out_of_reach(plan: UpdatePlan, net: LoRaWANState) -> str | None:
    rate, links = net.rates[plan.rate], net.links[: int(net.devices["links"].sum())]
    powers_mw = links["gain"] * (net.gateways["output_mw"][:, plan.band] * plan.allowed)[links["gateway"]]
    best_mw = np.maximum.reduceat(powers_mw, net.devices["first_link"])[plan.members]
    needed_mw = net.profiles["sensitivity_mw"][net.devices["profile"][plan.members], rate.sf_column]
    if not (lost := int((best_mw < needed_mw * rate.noise_factor).sum())):
        return None
    return (
        f"{lost:,} of {len(plan.members):,} devices are out of its gateways' reach at SF{rate.sf_column + 7}. "
        "Raise its spreading_factor, or add gateways."
    )


def _too_long(plan: UpdatePlan, net: LoRaWANState) -> str | None:
    devices, limits = net.devices[:][plan.members], net.rates["max_downlink_bytes"]
    most_bytes = np.maximum(limits[net.rates["rx1_rate"][devices["rate"]]], limits[net.settings[0].rx2_rate])
    pinged_bytes = net.profiles["class_b"][devices["profile"]] * limits[net.settings[0].ping_rate]
    size_bytes = max(map(plan.request_bytes, plan.requests))
    if not (lost := int((np.maximum(most_bytes, pinged_bytes) < size_bytes).sum())):
        return None
    return (
        f"{lost:,} devices cannot be set up at their first settings, since no downlink to them carries a request of "
        f"{size_bytes} B. Raise network.rx2_data_rate, or lower their spreading_factor."
    )


def _crowds_out(plan: UpdatePlan, plans: list[UpdatePlan], settings: LoRaWANSettings) -> str | None:
    """Whether the fragments use up a sub-band's duty cycle while other frames can go nowhere else."""
    if plan.airtime_ns / plan.spacing_ns < 0.8 * plan.duty_cycle(plan.band):
        return None
    network, from_ns = settings.network, plan.first_session_ns
    pushed_hz = {"B": network.ping_channels_hz[0], "C": round(network.rx2_frequency_hz)}
    rivals = [
        f"the messages to devices.{name}"
        for name, group in settings.devices.items()
        if group.downlink
        and group.device_class != "A"
        and network.plan.sub_band(pushed_hz[group.device_class]) == plan.band
    ]
    rivals += [
        f"the fragments of {other.name}"
        for other in plans
        if other is not plan
        and other.band == plan.band
        and np.isin(other.likely_gateways, plan.likely_gateways).any()
        if -other.transfer_ns < other.first_session_ns - from_ns < plan.transfer_ns
    ]
    if not rivals:
        return None
    return (
        f"for {duration_text(plan.transfer_ns)} its fragments use up their sub-band's duty cycle, which can shut out "
        f"{' and '.join(rivals)}. Lengthen its fragment_spacing to leave them room."
    )
