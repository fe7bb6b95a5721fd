"""Listen-before-talk at the end devices of a region that asks for it."""

from collections.abc import Generator
from typing import Any

import numpy as np
import simpy

from netsim.models.jit.records import entry_point
from netsim.models.lorawan.device import sensing
from netsim.models.lorawan.device.sending import DYING
from netsim.models.lorawan.state import NOBODY
from netsim.networks.lorawan.protocols.carrier_sense import LOOK_EVERY_NS, CarrierSense
from netsim.networks.lorawan.rules import LoRaWANRules

NO_POWER = -2
"""In place of a channel: the device's store gives out before it has found one."""


class ChannelSensing:
    """Finds a device a channel on which it senses nothing."""

    def __init__(self, env: simpy.Environment, rules: LoRaWANRules, carrier_sense: CarrierSense) -> None:
        self._env, self._handle, self._carrier_sense = env, rules.handle, carrier_sense
        self._channels = np.zeros(len(rules.net.channels), np.int64)
        self._threshold_mw = float(rules.net.settings[0].sensing_mw)
        self._open_channels = entry_point(sensing.open_channels, rules.handle, 0, 0, self._channels)
        self._sense = entry_point(sensing.sense, rules.handle, 0, 0)
        self._defer = entry_point(sensing.defer, rules.handle, 0, 0)

    def free_channel(self, device: int) -> Generator[simpy.Event, Any, int]:
        """Sense until a channel is free, and return it; NOBODY if the device may not send yet, or NO_POWER."""
        env, handle = self._env, self._handle
        while count := self._open_channels(handle, device, int(env.now), self._channels):
            for channel in self._channels[:count].tolist():
                if (wait_ns := self._sense(handle, device, int(env.now))) == DYING:
                    return NO_POWER
                busy, until_ns = self._is_busy(device, channel), env.now + wait_ns
                while env.now < until_ns:
                    yield env.timeout(min(until_ns - env.now, LOOK_EVERY_NS))
                    busy = busy or self._is_busy(device, channel)
                if not busy:
                    return int(channel)
            if (wait_ns := self._defer(handle, device, int(env.now))) == DYING:
                return NO_POWER
            yield env.timeout(wait_ns)
        return NOBODY

    def _is_busy(self, device: int, channel: int) -> bool:
        return self._carrier_sense.power_mw(device, channel, int(self._env.now)) > self._threshold_mw
