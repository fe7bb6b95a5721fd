"""The receiver rule for imperfect channel state information (CSI) behind Fig. 8 of Tung et al.

    SINR = rho^2 g P / (interference + (1 - rho^2) m P_0 + noise)

g is the gain from the serving access point, and m its mean over the fading. The paper prints no P_0, which is the
power that turns the error's variance into watts. The error is a fixed penalty: nothing is drawn, and it does not
grow with the power that is sent.
"""

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.slotted.receivers import interference
from netsim.models.slotted.state import ACHIEVED, IF_ALONE, IF_CANCELLED, Streams


def rates_with_csi_error(
    streams: Streams, power_w: Floats, gain: Floats, noise_w: float, csi_error: float, csi_error_w: Floats
) -> Floats:
    """The three rates of each downlink stream on one channel, in bit/s/Hz.

    `csi_error` is 1 - rho^2, and `csi_error_w[stream]` the whole term (1 - rho^2) m P_0.
    """
    signal_w = (1 - csi_error) * power_w * gain[streams["device"], streams["access_point"], 0]
    floor_w = noise_w + csi_error_w
    sinr = np.empty((3, len(streams)))
    sinr[ACHIEVED] = sinr[IF_CANCELLED] = signal_w / (floor_w + interference(streams, power_w, gain, 1, True))
    sinr[IF_ALONE] = signal_w / floor_w
    return np.asarray(np.log1p(sinr) / np.log(2))
