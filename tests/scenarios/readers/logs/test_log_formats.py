"""Every format and layout gives the same tables, and each format's own forms are understood."""

import gzip
import json
import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.scenarios.errors import InputError
from netsim.scenarios.readers.logs import log_text
from netsim.scenarios.readers.logs.events import json_objects
from support import logs
from support.logs import DEVICE, GATEWAY, START_S, Heard, Sent, lines, periodic, read

GATEWAYS = [f"aa555a000000010{number}" for number in range(3)]


@st.composite
def uplinks(draw):
    heard = st.builds(
        Heard,
        st.sampled_from(GATEWAYS),
        st.integers(-140, -30),
        st.sampled_from([0, -19.75, -3.5, 9.25]),
        st.just((45.25, 5.75)),
    )
    found, counters = [], [-1, 40]
    for turn in range(draw(st.integers(1, 8))):
        device = draw(st.integers(0, 1))
        counters[device] += draw(st.integers(1, 4))
        found.append(
            Sent(
                START_S + 60.125 * turn,
                counters[device],
                tuple(draw(st.lists(heard, min_size=1, max_size=3, unique_by=lambda one: one.gateway))),
                f"70b3d57ed000000{device}",
                f"260b000{device}",
                draw(st.integers(7, 12)),
                draw(st.sampled_from([867_100_000, 868_300_000, 868_500_000])),
                b"\xfb" + draw(st.binary(max_size=20)),
            )
        )
    return found


def receptions_in(log, sent):
    """Each reception with its frame, in the terms of the writers."""
    frames = sent.frames.iloc[sent.receptions["frame"]].reset_index(drop=True)
    columns = ["time_s", "fcnt", "spreading_factor", "bandwidth_hz", "frequency_hz", "payload_bytes"]
    found = pd.concat([frames[columns], sent.receptions[["rssi_dbm", "snr_db"]]], axis=1)
    found["device"] = [log.devices["id"][row][-1] for row in frames["device"]]
    found["gateway"] = [log.gateways["id"][row].lower() for row in sent.receptions["gateway"]]
    return sorted(found.itertuples(index=False, name=None))


@pytest.mark.slow
@settings(max_examples=40)
@given(uplinks(), st.sampled_from(list(logs.LAYOUTS)), st.booleans())
def test_all_formats_give_the_uplinks_that_were_written(tmp_path_factory, written, layout, packed):
    folder = tmp_path_factory.mktemp("logs")
    texts = [[logs.LAYOUTS[layout]([writer(one) for one in written])] for writer in logs.SERVERS]
    texts += [[logs.table(written)], [logs.forwarder_log(written, gateway) for gateway in GATEWAYS]]
    expected = sorted(
        (
            *(one.time_s, one.fcnt, one.spreading_factor, 125e3, one.frequency_hz, len(one.payload)),
            *(heard.rssi_dbm, heard.snr_db, one.device[-1], heard.gateway),
        )
        for one in written
        for heard in one.heard
    )
    counters = pd.DataFrame(written).groupby("device")["fcnt"]
    for files in texts:
        paths = [
            folder / f"{at}.txt"
            for at, text in enumerate(files)
            if text.count("\n") != 1 or "INFO" not in text
        ]
        for path in paths:
            data = files[int(path.stem)].encode()
            path.write_bytes(gzip.compress(data) if packed else data)
        log, sent, remarks = read(*paths)
        assert receptions_in(log, sent) == expected
        assert len(sent.frames) == (counters.max() - counters.min() + 1).sum()
        assert (log.skipped_lines, log.other_events, remarks.warnings) == (0, 0, [])


@pytest.mark.parametrize("layout", list(logs.LAYOUTS))
@pytest.mark.parametrize("block_bytes", [1, 37, 700])
def test_a_log_is_read_alike_wherever_its_blocks_end(save, monkeypatch, layout, block_bytes):
    """The limit on an event is lowered too, so that the wrapper is past it."""
    text = logs.LAYOUTS[layout]([logs.chirpstack4(one) for one in periodic(range(30))])
    monkeypatch.setattr(log_text, "BLOCK_BYTES", block_bytes)
    monkeypatch.setattr(json_objects, "MAX_EVENT_CHARACTERS", 2000)
    log = read(save(text))[0]
    assert (log.uplinks["fcnt"].tolist(), log.skipped_lines) == (list(range(30)), 0)


@pytest.mark.parametrize("writer", logs.SERVERS)
def test_a_server_gives_names_and_positions(save, writer):
    places = [(45.0, 5.0), (0, 0), (45.5, 5.5), (45.25, 80.0)]
    written = [Sent(START_S + 60 * at, at, (Heard(place=place),)) for at, place in enumerate(places)]
    log = read(save(lines(map(writer, written))))[0]
    assert log.gateways.to_numpy().tolist() == [[GATEWAY, "", 45.25, 5.5]]
    assert (log.devices["id"][0].lower(), log.devices["name"][0]) == (DEVICE, "meter")
    assert log.lists_receptions_together


def test_events_that_are_no_uplinks_are_counted(save):
    old, new, things = logs.chirpstack3(Sent()), logs.chirpstack4(Sent()), logs.things_stack(Sent())
    others = [
        {key: old[key] for key in ("devEUI", "devAddr", "rxInfo", "txInfo")},
        {"devEUI": DEVICE, "fCnt": 7, "type": "UPLINK_CODEC"},
        {"devEUI": DEVICE, "fCnt": 7, "gatewayID": GATEWAY, "txInfo": old["txInfo"]},
        {"deviceInfo": new["deviceInfo"], "margin": 7, "batteryLevel": 80},
        {"deviceInfo": new["deviceInfo"], "fCntDown": 7, "gatewayId": GATEWAY, "txInfo": new["txInfo"]},
        things | {"simulated": True},
        {"end_device_ids": things["end_device_ids"], "join_accept": {}},
        {"name": "as.up.data.receive", "identifiers": [], "data": things},
        logs.helium(Sent()) | {"type": "join"},
    ]
    log, _, remarks = read(save(lines([new, *others])))
    assert (len(log.uplinks), log.other_events, log.skipped_lines) == (1, len(others), 0)
    assert "Left out 9 events that are no uplinks (first: line 2 of data.csv)." in remarks.notes


def test_a_devices_position_comes_from_its_decoded_values_or_its_registration(save):
    fix = {"latitude": 47.5, "longitude": 8.5}
    events = [
        logs.chirpstack3_protobuf(Sent()) | {"objectJSON": json.dumps(fix)},
        logs.chirpstack4(Sent()) | {"object": {"lat": 47.5, "lng": 8.5}},
        logs.helium(Sent()) | {"decoded": {"payload": fix}},
        logs.things_stack(Sent()),
        logs.chirpstack4(Sent()) | {"object": {"latitude": "no fix", "longitude": []}},
    ]
    events[3]["uplink_message"]["locations"] = {"user": fix}
    log = read(save(lines(events)))[0]
    np.testing.assert_array_equal(log.uplinks[["latitude", "longitude"]], [[47.5, 8.5]] * 4 + [[np.nan] * 2])
    assert log.format == "chirpstack3+chirpstack4+things_stack+helium"


def test_gateways_of_other_networks_are_told_apart(save):
    event = logs.things_stack(Sent(heard=(Heard("packetbroker"), Heard("packetbroker"))))
    for name, one in zip("ab", event["uplink_message"]["rx_metadata"], strict=True):
        one["packet_broker"] = {"forwarder_gateway_id": name}
    assert read(save(lines([event])))[0].gateways["id"].tolist() == ["a", "b"]


def test_other_modulations_have_no_spreading_factor_or_snr(save):
    event = logs.chirpstack4(Sent(heard=(Heard(snr_db=0),))) | {"dr": 7}
    event["txInfo"]["modulation"] = {"fsk": {"datarate": 50_000}}
    packet = logs.rxpk(Sent()) | {"datr": 50_000, "lsnr": None}
    log = read(save(lines([event, {"rxpk": [packet]}])))[0]
    assert log.uplinks["spreading_factor"].tolist() == [0, 0]
    assert log.receptions["snr_db"].isna().all()


def test_one_payload_that_could_be_hex_is_still_base64(save):
    events = [logs.chirpstack3(Sent(fcnt=at)) | {"data": data} for at, data in enumerate(["AAAA", "AAAZ"])]
    assert read(save(lines(events)))[0].uplinks["payload_bytes"].tolist() == [3, 3]


def test_an_uplink_without_gateways_is_heard_and_draws_a_warning(save):
    _, sent, remarks = read(save(lines(logs.chirpstack3(one) for one in periodic([1, 2], heard=()))))
    assert (sent.frames["heard"].tolist(), len(sent.receptions)) == ([True, True], 0)
    assert remarks.warnings == [
        "No gateway is listed for 2 of the uplinks. Export the gateways' metadata too."
    ]


def test_only_data_uplinks_with_a_good_crc_count_in_a_forwarders_log(save):
    packets = [
        logs.rxpk(Sent(fcnt=0x1234), mac_header=0x80, options=b"\3\7"),
        logs.rxpk(Sent()) | {"stat": -1},
        logs.rxpk(Sent()) | {"stat": 0},
        *(logs.rxpk(Sent(), mac_header=header) for header in (0x00, 0x60, 0xE0)),
        logs.rxpk(Sent()) | {"data": "QAAA"},
    ]
    status = {"stat": {"time": "2023-11-14 22:13:00 GMT", "lati": 46.24, "long": 3.25}}
    log, _, remarks = read(save("##### report #####\n" + lines([status, {"rxpk": packets}, {"txpk": {}}])))
    assert log.uplinks[["fcnt", "payload_bytes", "confirmed"]].to_numpy().tolist() == [[0x1234, 12, True]]
    assert (log.devices["id"][0], log.other_events, remarks.warnings) == ("260b0001", 8, [])
    assert log.gateways.to_numpy().tolist() == [["data", "", 46.24, 3.25]]
    assert not log.lists_receptions_together


@pytest.mark.parametrize(
    "name", ["roof.log", "roof.log.1", "roof.log.2.gz", "roof.log-20240131", "roof.gz", "roof"]
)
def test_a_forwarder_that_states_no_id_is_named_after_its_file(tmp_path, name):
    (tmp_path / name).write_text(lines([logs.semtech(Sent())]))
    assert read(tmp_path)[0].gateways["id"].tolist() == ["roof"]


def test_a_forwarders_id_holds_for_the_packets_before_its_restart(save):
    first, second = periodic([1, 2])
    text = lines([logs.semtech(first)]) + "INFO: gateway MAC address is configured to AA555A0000000000\n"
    assert read(save(text + logs.forwarder_log([second], GATEWAY)))[0].gateways["id"].tolist() == [
        GATEWAY.upper()
    ]


@pytest.mark.parametrize(
    "prefixes",
    [
        ["Dec 31 23:59:00 pi lora_pkt_fwd[61]: ", "Jan  1 00:01:00 pi lora_pkt_fwd[61]: "],
        ["Sun Dec 31 23:59:00 2023 user.notice lora: ", "Mon Jan  1 00:01:00 2024 user.notice lora: "],
        ["2024-01-01T00:59:00+0100 pi lora: ", "2024-01-01T01:01:00+0100 pi lora: "],
        ["1704067140.000 ", "[1704067260000] "],
        ['{"stat":{"time":"2023-12-31 23:59:00 GMT"}}\n', '{"stat":{"time":"2024-01-01 00:01:00 GMT"}}\n'],
    ],
)
def test_an_event_without_a_time_takes_that_of_its_line(save, prefixes):
    packets = [{"rxpk": [logs.rxpk(one) | {"time": None}]} for one in periodic([1, 2])]
    path = save(
        "".join(f"{prefix}JSON up: {lines([one])}" for prefix, one in zip(prefixes, packets, strict=True))
    )
    os.utime(path, (1_704_070_000,) * 2)
    assert read(path)[0].uplinks["time_s"].tolist() == [1_704_067_140, 1_704_067_260]


def test_events_with_a_time_give_the_zone_and_year_of_the_lines(save):
    first, second = periodic([1, 2])
    untimed = {"rxpk": [logs.rxpk(second) | {"time": None}]}
    text = f"Nov 14 23:13:20 {lines([logs.semtech(first)])}Nov 14 23:23:20 {lines([untimed])}"
    assert read(save(text))[0].uplinks["time_s"].tolist() == [first.time_s, second.time_s]


def test_a_clock_that_is_not_set_gives_no_time(save):
    written = periodic(range(5))
    written[2] = written[2]._replace(time_s=100)
    log, sent, remarks = read(save(lines(map(logs.semtech, written))))
    assert log.uplinks["time_s"].isna().tolist() == [False, False, True, False, False]
    assert sent.frames["time_s"].tolist() == [START_S + 600 * at for at in range(5)]
    assert "before 2012" in remarks.warnings[0]


def test_one_device_in_several_formats_is_one(tmp_path):
    written = periodic(range(70_000, 70_009))
    (tmp_path / "a").write_text(lines(map(logs.things_stack, written[:4])))
    (tmp_path / "b").write_text(logs.table(written[2:6]))
    (tmp_path / "c").write_text(logs.forwarder_log(written[5:], GATEWAY))
    log, sent, _ = read(*(tmp_path / name for name in "cab"))
    assert (log.format, log.devices["id"].tolist()) == ("things_stack+semtech+csv", [DEVICE.upper()])
    assert (sent.frames["fcnt"].tolist(), len(sent.receptions)) == (list(range(70_000, 70_009)), 9)


def test_a_folder_is_read_to_its_depth_past_stray_files(tmp_path):
    for one in periodic(range(12)):
        path = tmp_path / f"day {one.fcnt // 11}" / f"{one.fcnt}.json"
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(logs.chirpstack4(one), indent=2))
    strays = {"README.md": b"# Logs\n", "map.png": b"\x89PNG\0", "config.json": b'{"a": 1}', ".hidden": b""}
    for name, data in strays.items():
        (tmp_path / name).write_bytes(data)
    log, _, remarks = read(tmp_path, tmp_path / "day 0" / "3.json")
    assert log.uplinks["fcnt"].tolist() == list(range(12))
    assert remarks.warnings == ["Skipped 3 files that are no logs (first: README.md)."]


@pytest.mark.parametrize(
    ("megahertz", "region", "factor"),
    [
        ([868.1, 867.5], "EU868", 9),
        ([903.9, 904.1], "US915", 7),
        ([916.8, 917.0], "AU915", 9),
        ([923.2, 923.4, 922.0], "AS923", 9),
        ([433.175], "EU433", 9),
        ([865.0625, 865.985], "IN865", 9),
        ([922.1, 922.3], "KR920", 9),
        ([779.5], None, 0),
        ([868.1, 903.9], None, 0),
    ],
)
def test_the_frequencies_give_the_region_and_so_the_meaning_of_dr3(save, megahertz, region, factor):
    path = save(lines(logs.chirpstack3(Sent(frequency_hz=round(one * 1e6))) for one in megahertz))
    if region is None:
        with pytest.raises(InputError, match="Set --region"):
            read(path)
    else:
        log = read(path)[0]
        assert (log.region, log.uplinks["spreading_factor"][0]) == (region, factor)


def test_a_given_region_overrides_a_stated_one_which_overrides_the_frequencies(save):
    event = logs.chirpstack4(Sent(frequency_hz=923_200_000))
    assert read(save(lines([event | {"regionConfigId": "au915_5"}])))[0].region == "AU915"
    assert read(save(lines([event | {"regionConfigId": "eu868"}])))[0].region == "AS923"
    path = save(lines([event | {"regionConfigId": "ru864"}]))
    with pytest.raises(InputError, match="RU864, which is not simulated"):
        read(path)
    log, _, remarks = read(path, region="eu868")
    assert (log.region, "outside the band of EU868" in remarks.warnings[0]) == ("EU868", True)
    with pytest.raises(InputError, match='Did you mean "EU868"'):
        read(path, region="EU863")
