"""The public logs of real networks, and the predictions by which a calibration is judged on them."""

import numpy as np
import pandas as pd

from netsim.calibration.checks import check_links, first_part, mean_errors
from netsim.calibration.places import find_places
from netsim.calibration.survey import Survey
from netsim.scenarios.readers.logs.uplink_logs import LogOptions, read_logs
from netsim.scenarios.readers.tabular.cells import Remarks
from support import reference

LYON_GATEWAY = "id,lat,lon\nmast,45.786304,4.879760\n"


def real_log(name):
    return reference(f"data/logs/{name}")


def survey(path):
    remarks = Remarks()
    log = read_logs([path], LogOptions(), remarks)
    return Survey(log, find_places(log, {}, remarks), None, remarks)


def write_lyon_static(path):
    """Write Lyon's fixed devices as a CSV with a row for every LoRa frame sent, heard or not.

    Each combination of rate, power and channel has a counter of its own, in the payload. Gaps in it undercount a
    combination that is seldom heard, so one under 30% is filled up to the count of the device's best combinations.
    """
    names = ["device", "rate", "time", "payload", "frequency_mhz", "rssi", "offset", "snr", "channel"]
    rows = pd.read_csv(real_log("lyon-static.csv.gz"), names=names, parse_dates=["time"])
    rows[["counter", "tx_power_dbm"]] = rows.payload.str.extract(r"^(\d+)/(\d+)#").astype(float)
    rows["sf"] = 12 - rows.rate.str[2:].astype(int)
    rows["time"] = (rows.time - pd.Timestamp(0)).dt.total_seconds()
    rows = rows[(rows.sf >= 7) & (rows.frequency_mhz < 867) & (rows.device < "5")].dropna()
    keys, parts = ["sf", "tx_power_dbm", "frequency_mhz"], []
    for device, own in rows.groupby("device"):
        series = {key: _with_lost_frames(one) for key, one in own.groupby(keys)}
        usual = np.mean([len(series[sf, 14, mhz]) for sf in (10, 11, 12) for mhz in (865.9, 866.1)])
        for key in pd.MultiIndex.from_product([own[name].unique() for name in keys]):
            sent = series.get(key, pd.DataFrame({"time": [], "rssi": []}))
            if sent.rssi.count() < 0.3 * usual:
                times_s = np.linspace(own.time.min(), own.time.max(), round(usual) - sent.rssi.count())
                sent = pd.concat(
                    [one for one in (sent.dropna(), pd.DataFrame({"time": times_s})) if len(one)]
                )
            parts.append(sent.assign(device=device, **dict(zip(keys, key, strict=True))))
    table = pd.concat(parts).sort_values("time", kind="stable")
    table["fcnt"] = table.groupby("device").cumcount()
    table["time"] = pd.to_datetime(table.time.round(), unit="s", utc=True)
    table.to_csv(path, index=False)
    return path


def _with_lost_frames(heard):
    place = heard.counter.diff().fillna(1).clip(lower=1).cumsum().astype(int)
    sent = heard.set_index(place)[["time", "rssi", "snr"]].reindex(range(1, place.max() + 1))
    return sent.assign(time=sent.time.interpolate())


def errors_at_other_settings(lyon, spreading_factor, block_s):
    """Fit one spreading factor at 14 dBm in one part of the log, and predict the 17 other settings in the rest."""
    frames, first = lyon.fixed.frames, first_part(lyon.fixed, block_s)
    fitted = first & (frames.spreading_factor == spreading_factor) & (frames.tx_power_dbm == 14)
    checks = check_links(lyon, lyon.fixed.only(fitted.to_numpy()), lyon.fixed.only(~first))
    return mean_errors(checks)["setting"]
