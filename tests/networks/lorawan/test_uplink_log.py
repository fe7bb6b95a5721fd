"""The log that a run writes, against its own trace and counts."""

import base64
import gzip
import json

import numpy as np
import pandas as pd
import pytest

import netsim
from support import at, device, every, lorawan, slotted, station

FREE = {"duty_cycle": "none"}


def events(path):
    data = path.read_bytes()
    return [
        json.loads(line) for line in (gzip.decompress(data) if path.suffix == ".gz" else data).splitlines()
    ]


def town(**keys):
    meters = {"count": 60, "placement": {"shape": "disc", "radius": "2500 m"}, "activation": "otaa"}
    meters["traffic"] = {"model": "poisson", "period": "30 s", "payload": "50 B"}
    gateways = {"positions_m": [[0, 0], [900, 0], [0, 700]]}
    scenario = lorawan(
        "2 h", FREE, gateways, {"fading": "rayleigh"}, meters=meters | {"spreading_factor": 12}
    )
    return scenario | {"controller": {"name": "adr"}} | keys


@pytest.mark.slow
def test_both_engines_log_every_decoded_data_frame_with_all_its_gateways(tmp_path):
    result = netsim.run(town(), trace=True, engine="process", uplink_log=tmp_path / "slow.ndjson")
    netsim.run(town(), engine="fleet", uplink_log=tmp_path / "fast.ndjson.gz")
    log, frames = events(tmp_path / "slow.ndjson"), result.packets
    assert log == events(tmp_path / "fast.ndjson.gz")
    frames = frames[frames.kind.isin(["data", "mac_answer"]) & (frames.outcome == "received")]
    assert frames.receptions.sum() > 8192 + 3
    assert (frames.kind == "mac_answer").any()
    assert [
        (
            one["deviceInfo"]["devEui"],
            one["fCnt"],
            one["txInfo"]["frequency"],
            one["txInfo"]["modulation"]["lora"]["spreadingFactor"],
            len(one["rxInfo"]),
            base64.b64decode(one["data"]),
        )
        for one in log
    ] == [
        (
            one.device,
            one.fcnt,
            one.frequency_hz,
            one.spreading_factor,
            one.receptions,
            bytes(max(one.payload_bytes, 0)),
        )
        for one in frames.itertuples()
    ]
    elapsed = pd.to_datetime([one["time"] for one in log]) - pd.Timestamp("2025-01-01", tz="UTC")
    np.testing.assert_allclose(elapsed.total_seconds(), frames.end_ns / 1e9, atol=2e-6, rtol=0)
    best_db = [max(heard["snr"] for heard in one["rxInfo"]) for one in log]
    np.testing.assert_allclose(best_db, frames.snr_db.clip(upper=10), atol=0.125)
    heard = pd.Series([heard["gatewayId"] for one in log if one["fPort"] for heard in one["rxInfo"]])
    assert heard.value_counts().sort_index().tolist() == result.access_points.received.tolist()


@pytest.mark.parametrize(("floor", "rssi", "snr"), [(-116, -113, 0), (-140, -116, 10), (-109.9, -109, -6)])
def test_rssi_includes_the_noise_and_snr_is_rounded_and_saturates(tmp_path, floor, rssi, snr):
    scenario = lorawan("1 min", gateway={"noise_floor": f"{floor} dBm"}, a=device(at(1), 1000))
    netsim.run(scenario, uplink_log=tmp_path / "log")
    ((heard,),) = (one["rxInfo"] for one in events(tmp_path / "log"))
    assert (heard["rssi"], heard["snr"], heard["location"]) == (rssi, snr, {})


def test_gateways_have_their_places_and_any_id_is_valid_json(tmp_path):
    (tmp_path / "masts.csv").write_text('id,lat,lon\n"Zürich ""A""\\",47.37,8.54\n', encoding="utf-8")
    gateway = {"positions_m": None, "file": tmp_path / "masts.csv"}
    netsim.run(lorawan("1 min", gateway=gateway, a=device(at(1))), uplink_log=tmp_path / "log")
    (heard,) = events(tmp_path / "log")[0]["rxInfo"]
    assert (heard["gatewayId"], heard["location"]) == ('Zürich "A"\\', {"latitude": 47.37, "longitude": 8.54})


@pytest.mark.parametrize("name", ["log.ndjson", "log.ndjson.gz"])
def test_only_netsims_own_log_is_replaced_and_only_if_asked(tmp_path, name):
    scenario, path = lorawan("5 min", a=device(every("1 min"))), tmp_path / name
    netsim.run(scenario, uplink_log=path)
    first = path.read_bytes()
    with pytest.raises(netsim.InputError, match="add --overwrite"):
        netsim.run(scenario, uplink_log=path)
    netsim.run(scenario, uplink_log=path, overwrite=True)
    assert path.read_bytes() == first
    real = b'{"time":"2024-01-01T00:00:00Z","deviceInfo":{"tenantName":"ChirpStack"}}\n'
    for content in real, gzip.compress(real), b"\x1f\x8b cut":
        path.write_bytes(content)
        with pytest.raises(netsim.InputError, match="no uplink log that netsim wrote"):
            netsim.run(scenario, uplink_log=path, overwrite=True)
    assert [one.name for one in tmp_path.iterdir()] == [name]


def test_a_log_that_cannot_be_written_is_refused_before_the_run(tmp_path):
    scenario = lorawan(a=device(at(1)))
    with pytest.raises(netsim.InputError, match="multi_ap has no LoRaWAN network server"):
        netsim.run(slotted(a=station()), uplink_log=tmp_path / "log")
    with pytest.raises(netsim.InputError, match="cannot write there"):
        netsim.run(scenario, uplink_log=tmp_path / "nowhere" / "log")
    with pytest.raises(netsim.InputError, match="also the pcap file"):
        netsim.run(scenario, uplink_log=tmp_path / "log", pcap=tmp_path / "log")
    assert not list(tmp_path.iterdir())


def test_a_run_that_fails_keeps_its_log_so_far(tmp_path):
    class Failing:
        def decide(self, seen):
            assert seen.time_s < 600

    with pytest.raises(netsim.RunError):
        netsim.run(lorawan(a=device(every("1 min"))), controller=Failing(), uplink_log=tmp_path / "log.gz")
    assert [one["fCnt"] for one in events(tmp_path / "log.gz")] == list(range(10))


@pytest.mark.slow
def test_an_updates_answers_have_the_ports_of_their_packages(tmp_path):
    update = {"devices": "a", "start": "0 s", "size": "500 B", "setup_time": "20 min"}
    scenario = lorawan(a=device(every("3 min", "5 B", "9 s"))) | {"firmware_updates": {"v": update}}
    netsim.run(scenario, uplink_log=tmp_path / "log.ndjson")
    log = [(one["fPort"], len(base64.b64decode(one["data"]))) for one in events(tmp_path / "log.ndjson")]
    assert [one for one in log if one != (1, 5)] == [(200, 2), (201, 2), (200, 5), (201, 5)]
