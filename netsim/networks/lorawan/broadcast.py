"""The sending of a beacon or a fragment through several gateways at once."""

from collections.abc import Callable, Generator
from typing import Any

import numpy as np
import simpy

from netsim.models.arrays import Ints
from netsim.models.jit.records import entry_point
from netsim.models.lorawan.server import broadcasts
from netsim.networks.lorawan.gateway import Gateway
from netsim.networks.lorawan.rules import LoRaWANRules


class Broadcast:
    """The frames of one kind, rate and size that gateways send to many devices. `first_row` is in `net.downlinks`."""

    def __init__(
        self,
        env: simpy.Environment,
        rules: LoRaWANRules,
        gateways: list[Gateway],
        first_row: int,
        airtime_ns: int,
    ) -> None:
        self._env, self._handle, self._gateways = env, rules.handle, gateways
        self.first_row, self._airtime_ns = first_row, airtime_ns
        self._book = entry_point(broadcasts.book, rules.handle, *[0] * 8)
        self._count = entry_point(broadcasts.count, rules.handle, 0, np.zeros(0, np.int64))

    def send(
        self,
        number: int,
        senders: Ints,
        frequency_hz: int,
        band: int,
        start_ns: int,
        tune: Callable[[], None],
    ) -> Generator[simpy.Event, Any, None]:
        """Book a copy on each of some gateways, let `tune` find each device's best, and wait until they have ended."""
        env, now_ns = self._env, int(self._env.now)
        for gateway in senders.tolist():
            self._book(
                self._handle,
                self.first_row,
                gateway,
                number,
                frequency_hz,
                band,
                start_ns,
                self._airtime_ns,
                now_ns,
            )
            self._gateways[gateway].schedule_downlink(self.first_row + gateway, start_ns)
        tune()
        yield env.timeout(start_ns + self._airtime_ns - now_ns)
        # The gateways' turn, so that they are free before the next copies are booked.
        yield env.timeout(0)

    def count(self, senders: Ints) -> tuple[int, int]:
        """Count the copies that the devices have judged. Returns how many were sent, and their airtime in ns."""
        return self._count(self._handle, self.first_row, senders)
