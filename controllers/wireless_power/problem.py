"""What a channel-matching controller observes, what it decides, and the limits on its decision."""

import dataclasses

import numpy as np

from netsim.controllers.contract import LimitError, SlottedObservation, require, whole_numbers
from netsim.controllers.wireless_power.lora import FASTEST, SLOWEST, LoRaLinks
from netsim.models.arrays import Floats, Ints

UNSERVED = -1


@dataclasses.dataclass(frozen=True, kw_only=True)
class Observation(SlottedObservation):
    """The devices that wait for a channel, never more than there are places. The aim is the best lowest rate.

    Lists are taken for arrays. Values that describe no network raise ValueError.
    """

    rate_bps: Floats
    """[channel, device] alone at full power, on the gains that the network knows, which may be stale or noisy."""
    distance_m: Floats
    """[device] to the nearest gateway."""
    max_per_channel: int
    device_index: Ints | None = None
    """[device] each one's place in the scenario."""
    lora: LoRaLinks | None = None
    """The powers, rates and thresholds of real LoRa links. It is None on the paper's links, which never interfere."""

    def __post_init__(self) -> None:
        rate_bps, distance_m = self._set("rate_bps"), self._set("distance_m")
        if rate_bps.ndim != 2 or not rate_bps.size:
            raise ValueError("rate_bps must hold a row for each channel, with a rate for each device")
        channels, devices = rate_bps.shape
        if distance_m.shape != (devices,):
            raise ValueError(f"distance_m must hold one value for each of the {devices} devices of rate_bps")
        if devices > channels * self.max_per_channel:
            raise ValueError(
                f"max_per_channel gives {channels * self.max_per_channel} places, but each of {devices} devices "
                f"needs one. Raise it to {-(-devices // channels)}, add channels, or leave devices out"
            )
        if self.lora and (self.lora.rx_power_w.ndim != 3 or self.lora.rx_power_w.shape[:2] != rate_bps.shape):
            raise ValueError(
                "lora.rx_power_w must be by channel, device and gateway, as rate_bps is by the first two"
            )
        if self.lora and self.max_per_channel > len(self.lora.rate_bps):
            raise ValueError(
                f"max_per_channel is {self.max_per_channel}, but only {len(self.lora.rate_bps)} spreading factors "
                "fit a slot. Lower it, or make the slot longer"
            )
        super().__post_init__()

    def _set(self, name: str) -> Floats:
        try:
            array = np.asarray(getattr(self, name), dtype=np.float64)
        except (TypeError, ValueError):
            raise ValueError(f"{name} must hold numbers, in rows of equal length") from None
        if not (np.isfinite(array) & (array >= 0)).all():
            raise ValueError(f"{name} must be finite and not negative")
        object.__setattr__(self, name, array)
        return array

    def places(self) -> Ints:
        """Return the channel of each place that a device could take. A channel has up to `max_per_channel`."""
        channels, devices = self.rate_bps.shape
        return np.repeat(np.arange(channels), min(self.max_per_channel, devices))

    def preferences(self) -> Ints:
        """Return [rank, device] each device's channels, from its strongest to its weakest."""
        strength = self.lora.rx_power_w.max(axis=2) if self.lora else self.rate_bps
        return np.argsort(-strength, axis=0, kind="stable")

    def rates_bps(self, channel: Ints, spreading_factor: Ints | None = None) -> Floats:
        """Return each device's rate while all send on the channels given, or zero if it is unserved.

        On LoRa links the rates depend on the spreading factors, which by default are the best for those channels.
        Raises LimitError if these are no decision that a controller could make.
        """
        if self.lora is None:
            return np.where(channel == UNSERVED, 0.0, self.rate_bps[channel, np.arange(len(channel))])
        from netsim.controllers.wireless_power.spreading_factors import shared_rates_bps

        decision = check(self, Decision(channel, spreading_factor=spreading_factor))
        assert decision.spreading_factor is not None
        return shared_rates_bps(self.lora, decision.channel, decision.spreading_factor)


@dataclasses.dataclass(frozen=True)
class Decision:
    """The channel on which each device sends, and its spreading factor there."""

    channel: Ints
    """[device] from 0; UNSERVED or None for none."""
    spreading_factor: Ints | None = dataclasses.field(default=None, kw_only=True)
    """[device] from 7, and different for all the devices of a channel. None leaves the choice to the network."""


def check(observation: Observation, decision: Decision) -> Decision:
    """Return the decision as fresh arrays, with spreading factors if the links are LoRa's, or raise LimitError."""
    channels, devices = observation.rate_bps.shape
    channel = whole_numbers("channel", decision.channel, (devices,), none_as=UNSERVED)
    known = (channel >= UNSERVED) & (channel < channels)
    require("channel", channel, known, f"it must be from 0 to {channels - 1}, or {UNSERVED} for none")
    load = np.bincount(channel[channel != UNSERVED], minlength=channels)
    if load.max() > observation.max_per_channel:
        raise LimitError(
            f"channel {load.argmax()} has {load.max()} devices, "
            f"but max_per_channel is {observation.max_per_channel}"
        )
    if decision.spreading_factor is not None:
        return Decision(
            channel, spreading_factor=_checked_factors(observation, channel, decision.spreading_factor)
        )
    if observation.lora is None:
        return Decision(channel)
    from netsim.controllers.wireless_power.spreading_factors import best_spreading_factors

    return Decision(channel, spreading_factor=best_spreading_factors(observation.lora, channel))


def _checked_factors(observation: Observation, channel: Ints, given: Ints) -> Ints:
    factor = whole_numbers("spreading_factor", given, channel.shape, none_as=UNSERVED)
    slowest = FASTEST + len(observation.lora.rate_bps) - 1 if observation.lora else SLOWEST
    served = channel != UNSERVED
    known = ~served | ((factor >= FASTEST) & (factor <= slowest))
    require(
        "spreading_factor",
        factor,
        known,
        f"it must be from {FASTEST} to {slowest}, the last that fits a slot",
    )
    factor[~served] = UNSERVED
    _, place, sharing = np.unique(channel * (slowest + 1) + factor, return_inverse=True, return_counts=True)
    alone = ~served | (sharing[place] == 1)
    require("spreading_factor", factor, alone, "another device has it on the same channel")
    return factor
