"""Uplink logs drawn with numpy alone from known links, so that a fit is judged without the simulator's help."""

import numpy as np
import pandas as pd

CHANNELS_MHZ = (867.1, 867.3, 867.5, 867.7, 867.9, 868.1, 868.3, 868.5)
START = pd.Timestamp("2025-03-01", tz="UTC")


def drawn_log(
    loss_db,
    frames=400,
    *,
    spread_db=2.0,
    terms_db=0.0,
    erasure_rate=0.0,
    floor_dbm=-117.0,
    spreading_factor=7,
    period_s=600.0,
    rayleigh=False,
    channels_mhz=CHANNELS_MHZ,
    seed=0,
):
    """A row for each reception at 14 dBm. `loss_db` is by device and gateway, and `terms_db` by channel too.

    Devices are called d0, d1 and so on, and gateways g0. The threshold is 1 dB below the standard's, and 1 dB soft.
    RSSI holds the noise, and SNR saturates at 10 dB.
    """
    rng, loss_db = np.random.default_rng(seed), np.atleast_2d(np.array(loss_db, float))
    devices, gateways = loss_db.shape
    shape = (frames, devices, gateways)
    channel = rng.integers(len(channels_mhz), size=(frames, devices, 1))
    terms_db = np.broadcast_to(terms_db, (devices, gateways, len(channels_mhz)))
    fading_db = 10 * np.log10(rng.exponential(size=shape)) if rayleigh else spread_db * rng.normal(size=shape)
    snr_db = 14 - loss_db - terms_db[(*np.indices(loss_db.shape), channel)] + fading_db - floor_dbm
    factor = np.broadcast_to(spreading_factor, (frames, devices))
    needed_db = -7.5 - 2.5 * (factor[..., None] - 7) - 1 + rng.normal(size=shape)
    frame, device, gateway = heard = np.nonzero((snr_db > needed_db) & (rng.random(shape) >= erasure_rate))
    rssi_dbm = floor_dbm + 10 * np.log10(1 + 10 ** (snr_db / 10))
    times_s = period_s * (frame + rng.random(devices)[device])
    return pd.DataFrame(
        {
            "time": START + pd.to_timedelta(times_s.round(3), unit="s"),
            "device": np.char.add("d", device.astype(str)),
            "gateway": np.char.add("g", gateway.astype(str)),
            "fcnt": frame,
            "sf": factor[frame, device],
            "frequency_mhz": np.array(channels_mhz)[channel[frame, device, 0]],
            "payload_bytes": 12,
            "rssi": rssi_dbm[heard].round(),
            "snr": np.minimum((4 * snr_db[heard]).round() / 4, 10),
        }
    ).sort_values("time", kind="stable", ignore_index=True)


def written(log, folder, name="log.csv"):
    log.to_csv(folder / name, index=False)
    return folder / name


def by_ids(links, values):
    """For each row of a table of links, its entry in an array by device and gateway."""
    return np.asarray(values)[links.device.str[1:].astype(int), links.gateway.str[1:].astype(int)]
