"""The runs that reproduce Liu et al., on the paper's links and on real LoRa links."""

from typing import NamedTuple

from netsim.papers.experiment import Experiment, Method, Overrides, named

LOWEST, SIMULATED, PLANNED = (
    "mean_lowest_rate_bps",
    "simulated_throughput_bps_hz",
    "planned_throughput_bps_hz",
)
SLOT_MS, _HARVEST_UNIT_MW = 10, 31.624
_CHANNELS, POWER, _LORA = "wireless-power-channels", "wireless-power", "wireless-power-lora"


class MatchingReading(NamedTuple):
    """The matching on one model of the links."""

    label: str
    six_places: Experiment
    even_load: Experiment
    """`ecaa` and `random` with just enough places on each channel, which is the one setting that they have."""


def _matching(
    name: str, label: str, keys: Overrides, users: tuple[int, ...], even: tuple[int, ...]
) -> MatchingReading:
    matchers = named("exhaustive", "ecaa", "random", "bottleneck", "farthest_first")
    points = {count: {"devices.sensors.count": count} for count in users}
    fewer_places = {count: points[count] | {"network.max_per_channel": count // 3} for count in even}
    return MatchingReading(
        label,
        Experiment(name, _CHANNELS, matchers, 20, keys, points),
        Experiment(f"{name}_even_load", _CHANNELS, named("ecaa", "random"), 20, keys, fewer_places),
    )


_USERS, _FREE_SPACE = (6, 9, 12, 15, 18), {"propagation.reference_loss": None}
MATCHINGS = (
    _matching("matching", "0 dB at 1 m", {}, _USERS, (15,)),
    _matching("free_space", "31.2 dB at 1 m", _FREE_SPACE, _USERS, (15,)),
)
_FOUR_LORA_FRAMES: Overrides = _FREE_SPACE | {
    "network.links": "lora",
    "network.slot": "2.8 s",
    "duration": "11.2 s",
    "devices.sensors.tx_power": "14 dBm",
}
LORA_MATCHINGS = tuple(
    _matching(
        rule, f"LoRa, {rule}", {**_FOUR_LORA_FRAMES, "network.interference": rule}, (6, 12, 18), (6, 12)
    )
    for rule in ("goursaud", "croce")
)


def _powers(*schemes: str) -> dict[str, Method]:
    """Return a method for each power scheme.

    Channels are random, since a matching would start each gain chain in a good state.
    """
    return {scheme: Method("random", {"controller.power": scheme}) for scheme in schemes}


def one_frame(slots: int) -> Overrides:
    """Return the keys of a run that lasts one frame of so many slots."""
    return {"network.data_slots": slots, "duration": f"{slots * SLOT_MS} ms"}


def harvest_levels(*multiples: int) -> list[str]:
    """Return harvest levels of zero and of these multiples of the paper's unit, He."""
    return [f"{multiple * _HARVEST_UNIT_MW:.3f} mW" for multiple in (0, *multiples)]


_FULL_CELL: Overrides = {"network.channels": 8, "devices.sensors.count": 48}
_FRAMES = {slots: one_frame(slots) for slots in (10, 20, 30, 40, 50)}
_PATH_LOSS: Overrides = {"propagation.reference_loss": "145 dB"}  # the gain of 1e-4, times (1 km)^-3.5
_LOW_SNR: Overrides = {"network.noise_density": "-58.969 dBm/Hz"}  # -8 dBm in a channel
PRINTED, PATH_LOSS, LOW_SNR = (
    Experiment(name, POWER, _powers("mdp", "offline"), 20, {**_FULL_CELL, **keys}, _FRAMES)
    for name, keys in (("printed_noise", {}), ("path_loss", _PATH_LOSS), ("low_snr", _LOW_SNR))
)
SINGLE_FRAMES = {"As printed": PRINTED, "With path loss": PATH_LOSS, "Noise of -8 dBm": LOW_SNR}
_HARVESTS = {
    f"mdp, {a}/{b}/{c} He": Method("random", {"devices.sensors.harvester.levels": harvest_levels(a, b, c)})
    for a, b, c in ((2, 5, 8), (4, 7, 10), (5, 8, 11))
}
HARVESTS = Experiment("harvests", POWER, _HARVESTS, 10, _FULL_CELL, {k: _FRAMES[k] for k in (10, 30, 50)})
THRESHOLDS = Experiment(
    "thresholds",
    POWER,
    _powers("mdp"),
    10,
    {**_FULL_CELL, **one_frame(30)},
    {level: {"devices.sensors.min_tx_power": f"{level} dBm"} for level in (12, 15, 18, 21)},
)

REPEATED = {
    label: Experiment(
        name,
        POWER,
        _powers("mdp", "offline", "greedy", "stationary"),
        5,
        {"duration": "8 s", **keys},
        {slots: {"network.data_slots": slots} for slots in (10, 50, 200)},
    )
    for label, name, keys in (
        ("As printed", "repeated_frames", {}),
        ("With path loss", "repeated_path_loss", _PATH_LOSS),
    )
}


def _on_lora(power: str, slots: int = 100, matcher: str = "bottleneck", full_power: str = "14 dBm") -> Method:
    keys = {"controller.power": power, "network.data_slots": slots, "devices.sensors.tx_power": full_power}
    return Method(matcher, keys)


LORA_OFFLINE = {
    **{f"offline, K={slots}": _on_lora("offline", slots) for slots in (3, 10, 30, 100)},
    "offline, K=10, 10 dBm": _on_lora("offline", 10, full_power="10 dBm"),
}
LORA_POWER = Experiment(
    "lora_power",
    _LORA,
    {
        **{power: _on_lora(power) for power in ("mdp", "greedy", "stationary")},
        **LORA_OFFLINE,
        **{f"mdp, {matcher}": _on_lora("mdp", matcher=matcher) for matcher in ("ecaa", "random")},
    },
    5,
    {"duration": "4200 s"},
    {radius: {"devices.sensors.placement.radius": radius} for radius in ("1 km", "2 km")},
)

EXPERIMENTS = (
    *(one for reading in (*MATCHINGS, *LORA_MATCHINGS) for one in (reading.six_places, reading.even_load)),
    *SINGLE_FRAMES.values(),
    HARVESTS,
    THRESHOLDS,
    *REPEATED.values(),
    LORA_POWER,
)
