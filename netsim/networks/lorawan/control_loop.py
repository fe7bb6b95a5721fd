"""The network server's controller, such as ADR: what it is shown at each frame boundary, and its commands."""

from typing import Any

import numpy as np
import simpy

from netsim.controllers.lorawan.problem import Observation, check
from netsim.engine.clock import Process, frame_clock
from netsim.engine.control import Control
from netsim.engine.energy_book import seconds_or_nan
from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NS_PER_S, to_ns
from netsim.models.energy import storage
from netsim.models.energy.accounting import Account
from netsim.models.jit.handles import handle
from netsim.models.lorawan import airtime, state
from netsim.models.lorawan.airtime import REQUIRED_SNR_DB
from netsim.models.lorawan.server import sessions
from netsim.networks.lorawan.tables.profiles import Profiles
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.lorawan import LoRaWANSettings


class ControlLoop:
    """Asks the controller at frame boundaries, and notes in the server's sessions what it wants of each device.

    Both engines run it as a process.
    """

    def __init__(
        self, settings: LoRaWANSettings, layout: Layout, net: state.LoRaWANState, profiles: Profiles
    ) -> None:
        self._settings, self._layout, self._profiles = settings, layout, profiles
        self._net, self._handle = net, handle(net)
        self._fixed = self._fixed_fields()

    def run(self, env: simpy.Environment, control: Control) -> Process:
        """Decide at the start of each frame, before any node acts."""

        def at_boundary(frame: int) -> None:
            if (wanted := control.decide(self._observe(frame, int(env.now)), check)) is not None:
                sessions.command(self._handle, wanted, int(env.now))

        until_ns = 1 if control.decides_once else to_ns(self._settings.duration_s)
        return frame_clock(env, to_ns(self._settings.controller.frame_s), at_boundary, until_ns)

    def _fixed_fields(self) -> dict[str, Any]:
        net, top_rate = self._net, self._settings.network.uplink_rates[-1]
        profiles, groups = self._profiles, self._settings.devices.values()
        powers_dbm = profiles.settable_dbm(self._settings.network)
        first_rows = self._layout.devices.spans.values()
        copies_j = [
            _copy_energy_j(net, net.accounts[rows.start], span, profiles.payload_bytes[span])[
                :, : top_rate + 1, : powers_dbm.shape[1]
            ]
            for rows, span in zip(first_rows, profiles.spans, strict=True)
        ]
        spreading_factors = net.rates["sf_column"][: top_rate + 1] + 7
        return {
            "seed": self._settings.seed,
            "group": self._layout.devices.groups,
            "min_data_rate": net.profiles["min_rate"][net.devices["profile"]],
            "max_data_rate": top_rate,
            "spreading_factors": spreading_factors,
            "bandwidths_hz": net.rates["bandwidth_hz"][: top_rate + 1],
            "required_snr_db": np.array([REQUIRED_SNR_DB[factor] for factor in spreading_factors]),
            "tx_powers_dbm": powers_dbm[profiles.of_device],
            "capacity_j": net.accounts["capacity_j"],
            "idle_power_w": self._idle_power_w(),
            "energy_class": net.devices["profile"],
            "copy_energy_j": np.concatenate(copies_j),
            "message_energy_j": np.repeat([group.work_j for group in groups], [len(one) for one in copies_j]),
        }

    def _idle_power_w(self) -> Floats:
        accounts, profiles = self._net.accounts, self._net.profiles
        radio_w = np.where(profiles["class_c"], profiles["receive_w"], profiles["sleep_w"])
        return np.asarray(
            radio_w[self._net.devices["profile"]] + accounts["background_w"] + accounts["leak_w"]
        )

    def _observe(self, frame: int, now_ns: int) -> Observation:
        known = self._net.sessions
        fcnt, snr_db, power_index = sessions.histories(self._handle)
        return Observation(
            frame=frame,
            time_s=now_ns / NS_PER_S,
            data_rate=known["rate"],
            tx_power_index=known["power_index"],
            nb_trans=known["nb_trans"],
            last_heard_s=seconds_or_nan(known["heard_ns"]),
            battery=known["battery"],
            battery_reported_s=seconds_or_nan(known["battery_ns"]),
            history_snr_db=snr_db,
            history_fcnt=fcnt,
            history_tx_power_index=power_index,
            **self._fixed,
        )


def _copy_energy_j(net: state.LoRaWANState, account: Account, span: slice, payloads_bytes: Ints) -> Floats:
    """What one unanswered copy takes from the store, by a group's profile, data rate and power index.

    It is what a datasheet would tell.
    """
    profile, rx2 = net.profiles[span.start], state.RATES + net.settings[0].rx2_rate
    rx1_s, rx2_s = profile.window_ns[net.rates["rx1_rate"]] / 1e9, profile.window_ns[rx2] / 1e9
    waiting_s = net.settings[0].rx1_delay_ns / 1e9 + 1 - rx1_s
    loads_w, places = np.unique(net.profiles["transmit_w"][span], return_inverse=True)
    transmit_w = np.array([storage.drawn_w(account, load_w) for load_w in loads_w])[places]
    rest_j = storage.drawn_w(account, profile.receive_w) * (rx1_s + rx2_s) + profile.wait_w * waiting_s
    airtime_s = net.rates["uplink_ns"][:, airtime.HEADER_BYTES + payloads_bytes].T / 1e9
    sending_j = airtime_s[:, :, None] * transmit_w.reshape(len(airtime_s), 1, -1)
    return np.asarray(sending_j + (rest_j + 3 * profile.standby_w * profile.wake_ns / 1e9)[:, None])
