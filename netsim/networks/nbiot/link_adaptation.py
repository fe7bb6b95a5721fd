"""Link adaptation, worked out once for all the devices that share a budget and a coupling loss."""

import functools
import math
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Ints
from netsim.models.nbiot import calendar, link
from netsim.models.nbiot.link import DownlinkBudget, Format, UplinkBudget

NO_SHAPES = np.zeros((0, 2), np.int64)


class UplinkFormats(NamedTuple):
    """The formats that an uplink may take, the preferred first, and the width and length booked for each."""

    formats: tuple[Format, ...]
    shapes: Ints


def _choices(*formats: Format) -> UplinkFormats:
    return UplinkFormats(formats, np.array([(one.width, one.length_ms) for one in formats], np.int64))


class LinkAdaptation:
    """The formats that a base station chooses for a device at one level. It knows the loss to the next whole dB."""

    def __init__(
        self, up: UplinkBudget, down: DownlinkBudget, loss_db: int, control_repetitions: int, margin_db: float
    ) -> None:
        self._up, self._down, self.loss_db = up, down, loss_db
        self._widths = link.useful_widths(up, loss_db)
        self.uplink = functools.cache(self._uplink)
        self.early_data = functools.cache(self._early_data)
        self.downlink = functools.cache(self._downlink)
        self.once = functools.cache(lambda size: link.downlink_format(down, loss_db + margin_db, 8 * size))
        """For a downlink that is not acknowledged."""
        self.control = link.control_format(down, control_repetitions)
        self.ack = _choices(link.ack_format(up, loss_db))
        self.ack_use = calendar.NARROW_ACK if up.widths[-1] == 1 else calendar.ACK
        self.msg3 = _choices(
            *(link.uplink_format(up, loss_db, width, 88, exact=True) for width in self._widths)
        )
        # Far beyond 164 dB, only smaller blocks get enough repetitions.
        self.most_up_bytes = next(
            (size for size in (125, 85, 53) if self.uplink(size).formats[-1].reach_db >= loss_db), 32
        )
        self.most_down_bytes = next(
            (size for size in (85, 53) if self.downlink(size).reach_db >= loss_db), 32
        )

    def _uplink(self, size_bytes: int) -> UplinkFormats:
        return _choices(
            *(link.uplink_format(self._up, self.loss_db, w, 8 * size_bytes) for w in self._widths)
        )

    def _early_data(self, limit_bytes: int) -> UplinkFormats | None:
        """The grant for early data under a broadcast limit, or None if so large a block cannot get through."""
        formats = [link.early_data_format(self._up, self.loss_db, w, 8 * limit_bytes) for w in self._widths]
        return _choices(*formats) if formats[-1].reach_db >= self.loss_db else None

    def _downlink(self, size_bytes: int) -> Format:
        return link.downlink_format(self._down, self.loss_db, 8 * size_bytes)


def known_loss_db(loss_db: float) -> int:
    """Round a coupling loss up to the whole dB that the base station knows."""
    # A loss that is a whole number but for rounding must not cost a decibel.
    return math.ceil(loss_db - 1e-6)
