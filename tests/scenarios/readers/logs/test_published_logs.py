"""The counts that are published with the CampusIoT data sets. These tests need NETSIM_REFERENCE_DIR."""

import pandas as pd
import pytest

from support import reference
from support.logs import read

LYON_COLUMNS = "device,data_rate,time,-,frequency,rssi,-,snr,-"
COUNTS = {
    "eynard-32.ndjson.gz": {
        "format": "chirpstack3",
        "uplinks": 9418,
        "others": 368,
        "receptions": 10_761,
        "gateways": 7,
        "heard": 9417,
        "sent": 13_786,
    },
    "eynard-33-first-weeks.ndjson.gz": {
        "uplinks": 6906,
        "others": 223,
        "receptions": 46_943,
        "repeats": 6757,
        "gateways": 11,
        "heard": 6906,
        "sent": 6950,
    },
    "eynard-33-gouter.csv.gz": {
        "format": "csv",
        "uplinks": 8708,
        "gateways": 2,
        "heard": 8373,
        "counters": (1152, 31_786),
        "sent": 31_786 - 1151,
        "resets": 0,
    },
    "helium-ems.ndjson.gz": {
        "format": "helium",
        "uplinks": 8110,
        "gateways": 40,
        "resets": 1,
        "heard": 6144,
        "sent": 6161,
    },
    "helium-testers.ndjson.gz": {
        "uplinks": 16_954,
        "receptions": 17_075,
        "devices": 3,
        "gateways": 348,
        "no_distance": 7696,
    },
    "lyon-static.csv.gz": {"uplinks": 56_876, "devices": 5, "heard": 56_876},
    "lyon-ride-survey.csv": {"uplinks": 314, "receptions": 220, "sent": 314, "heard": 220, "resets": 1},
    "converted-chirpstack4.ndjson.gz": {
        "format": "chirpstack4",
        "counters": (1151, 1350),
        "sent": 200,
        "receptions": 1289,
        "gateways": 10,
    },
    "converted-things-stack.ndjson.gz": {
        "format": "things_stack",
        "counters": (1151, 1350),
        "sent": 200,
        "receptions": 1289,
        "gateways": 10,
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("name", list(COUNTS))
def test_a_published_log_gives_its_counts(name):
    log, sent, _ = read(reference(f"data/logs/{name}"), columns=LYON_COLUMNS if "static" in name else None)
    found = {
        "format": log.format,
        "uplinks": len(log.uplinks),
        "others": log.other_events,
        "receptions": len(log.receptions),
        "repeats": len(log.receptions) - len(sent.receptions),
        "no_distance": log.receptions["distance_m"].isna().sum(),
        "devices": len(log.devices),
        "gateways": len(log.gateways),
        "heard": sent.frames["heard"].sum(),
        "sent": len(sent.frames),
        "counters": (sent.frames["fcnt"].min(), sent.frames["fcnt"].max()),
        "resets": sent.resets,
    }
    assert {key: found[key] for key in COUNTS[name]} == COUNTS[name]
    assert (log.region, log.skipped_lines) == ("EU868", 0)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["converted-chirpstack4", "converted-things-stack"])
def test_a_converted_log_agrees_with_its_original(name):
    """The original has its payloads in hex, its rates as numbers, and no zero left out."""
    original = read(reference("data/logs/eynard-33-first-weeks.ndjson.gz"))[0]
    log = read(reference(f"data/logs/{name}.ndjson.gz"))[0]
    columns = ["time_s", "fcnt", "spreading_factor", "bandwidth_hz", "frequency_hz", "payload_bytes"]
    pd.testing.assert_frame_equal(log.uplinks[columns], original.uplinks[columns][:200], rtol=0, atol=1e-3)
    columns = ["uplink", "gateway", "rssi_dbm", "snr_db"]
    pd.testing.assert_frame_equal(log.receptions[columns], original.receptions[columns][:1289])


def test_the_testers_restart_when_their_address_changes_and_not_when_events_come_late():
    """Their counters fall 86 times. The address changes 56 times, and one rejoin is given the same again."""
    log, sent, remarks = read(reference("data/logs/helium-testers.ndjson.gz"))
    by_device = log.uplinks.sort_values("time_s", kind="stable").groupby("device")
    assert (by_device["fcnt"].diff() < 0).sum() == 86
    assert sent.resets == (by_device["session"].diff().abs() > 0).sum() + 1 == 57
    assert remarks.warnings == []
