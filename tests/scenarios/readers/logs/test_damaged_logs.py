"""Cut, mixed and damaged logs, files that are no logs, the limits, and payloads that must not get out."""

import copy
import gzip
import json
import random
import zlib

import pytest

from netsim.scenarios.errors import InputError
from netsim.scenarios.readers.logs import collector, log_files, log_text
from netsim.scenarios.readers.logs.counters import frame_counts
from support import logs
from support.logs import Sent, lines, periodic, read

SECRET = b"top secret key 0123456789"
WRITTEN = periodic(range(1, 7), payload=SECRET)
EVENTS = [logs.chirpstack4(one) for one in WRITTEN]
WRONG = [
    None,
    True,
    "",
    "text",
    [],
    [1],
    [[]],
    {},
    {"a": 1},
    -1,
    0.5,
    1e300,
    10**400,
    float("nan"),
    "\ud800\x1b",
]


def outcome(path, **options):
    """The log, or None if it is refused, after checking that no form of the payload is in any output."""
    try:
        log, sent, remarks = read(path, **options)
    except InputError as error:
        log, shown = None, str(error)
    else:
        tables = log.devices, log.gateways, log.uplinks, log.receptions, sent.frames, sent.receptions
        shown = f"{remarks}{[table.to_numpy().tolist() for table in tables]}"
        assert sent.frames["heard"].sum() <= len(log.uplinks)
        assert len(sent.frames) < 1000
    forms = [SECRET.decode(), SECRET.hex(), *(logs.b64(SECRET[at:]) for at in range(3))]
    assert [form for form in forms if form[4:14] in shown] == []
    shown.encode()
    return log


def fields_of(value, path=()):
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, inner in items:
        yield (*path, key)
        yield from fields_of(inner, (*path, key))


@pytest.mark.slow
@pytest.mark.parametrize("writer", [*logs.SERVERS, logs.semtech])
def test_a_wrong_value_in_any_field_costs_no_more_than_its_event(save, writer):
    good = writer(WRITTEN[0])
    for path in fields_of(good):
        events = [copy.deepcopy(good) for _ in WRONG]
        for event, value in zip(events, WRONG, strict=True):
            for key in path[:-1]:
                event = event[key]
            event[path[-1]] = value
        log = outcome(save(lines([*events, writer(WRITTEN[1])])), region="EU868")
        assert len(log.uplinks) + log.skipped_lines + log.other_events == len(WRONG) + 1, path
        assert log.uplinks["fcnt"].iloc[-1] == 2
        assert log.receptions["rssi_dbm"].dropna().between(-200, 30).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_random_damage_never_crashes_or_shows_a_payload(save, seed):
    draw = random.Random(seed)
    texts = [
        layout([writer(one) for one in WRITTEN])
        for writer in logs.SERVERS
        for layout in logs.LAYOUTS.values()
    ]
    texts += [logs.table(WRITTEN), logs.forwarder_log(WRITTEN, logs.GATEWAY)] * 20
    readable = 0
    for _ in range(80):
        data = bytearray(draw.choice(texts).encode())
        for _ in range(draw.randint(1, 4)):
            at = draw.randrange(len(data))
            data[at : at + draw.choice([0, 1, 9])] = draw.choice(
                [b"", b'"', b"\n", b"{", b"]", b",", b"\0", b"\xff", b"9"]
            )
        readable += outcome(save(bytes(data)), region="EU868") is not None
    assert readable > 70


@pytest.mark.parametrize("layout", list(logs.LAYOUTS))
def test_a_log_that_is_cut_in_its_last_event_gives_the_others(save, layout):
    text = logs.LAYOUTS[layout](EVENTS)
    log, _, remarks = read(save(text[: text.rindex("rssi")]))
    assert log.uplinks["fcnt"].tolist() == [1, 2, 3, 4, 5]
    assert log.skipped_lines == 1 or ("\n" in text[:20] and log.skipped_lines > 1)
    assert remarks.warnings[0].startswith("Skipped")


@pytest.mark.slow
def test_a_line_that_is_cut_anywhere_costs_only_itself(save):
    whole = json.dumps(EVENTS[1])
    for end in range(2, len(whole), 7):
        for rest in (whole[:end] + "\n", whole[:end], whole[end:] + "\n" if '"' in whole[end:] else "x\n"):
            log = read(save(lines(EVENTS[:1]) + rest + lines(EVENTS[2:4])))[0]
            assert (log.uplinks["fcnt"].tolist(), log.skipped_lines) == ([1, 3, 4], 1), rest


@pytest.mark.parametrize("text", [lines(EVENTS), json.dumps(EVENTS), logs.table(WRITTEN)])
def test_a_cut_gzip_file_is_read_as_far_as_it_goes(save, text):
    """The table is cut inside its last number, where what is left would pass for one."""
    packer = zlib.compressobj(wbits=31)
    log, _, remarks = read(save(packer.compress(text[:-3].encode()) + packer.flush(zlib.Z_SYNC_FLUSH)))
    assert (log.uplinks["fcnt"].tolist(), log.skipped_lines) == ([1, 2, 3, 4, 5], 1)
    assert "Read only part of 1 cut gzip file (data.csv)." in remarks.warnings


def test_the_lines_of_a_mixed_log_are_counted_and_the_first_is_named(save):
    junk = [
        '{"level": "info"}',
        "[1, 2]",
        # Python 3.14 parses this deep, and would take an object on the next line for the innermost value.
        '{"a":' * 100_000,
        "Connection lost",
        '{"data": "' + "A" * 3_000_000 + '"}',
    ]
    log, _, remarks = read(save(lines(EVENTS[:2]) + "\n" + "\n".join(junk) + "\n\n" + lines(EVENTS[2:])))
    assert (len(log.uplinks), log.skipped_lines) == (6, 5)
    assert remarks.warnings[0].startswith("Skipped 5 unreadable lines (first: line 4 of data.csv).")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "it is empty"),
        (gzip.compress(b"x" * 999)[:11], "it is empty"),
        (random.Random(1).randbytes(5000), "no uplink log"),
        (b"PAR1\x15", "a Parquet file"),
        (b"PK\3\4", "cannot be read as a workbook"),
        (b'{"type": "FeatureCollection", "features": []}', "no uplink log"),
        (b"id,lat,lon\n1,45,5\n", "no uplink log"),
        (b"time,rssi\n", "no uplinks were found"),
        (b'{"deviceInfo": {}, "margin": 7}', "only other events"),
        (b'{"deviceInfo": {"devEui": "', "only unreadable lines"),
    ],
    ids=range(10),
)
def test_a_file_that_is_no_log_is_refused(save, content, message):
    with pytest.raises(InputError, match=f"data.csv: .*{message}"):
        read(save(content))


def test_a_missing_path_an_empty_folder_and_a_wrong_encoding_are_refused(tmp_path, save):
    with pytest.raises(InputError, match="does not exist"):
        read(tmp_path / "absent")
    with pytest.raises(InputError, match="no uplinks"):
        read(tmp_path)
    with pytest.raises(InputError):
        read(save(lines(EVENTS)), encoding="utf-16")


@pytest.mark.parametrize(
    "columns", [None, "fcnt,rssi,snr", "fcnt,time,rssi", "fcnt,payload,rssi", "fcnt,rssi"]
)
@pytest.mark.parametrize("first", ["", "fcnt,snr,rssi\n1,2,-100\n", "Export of {0}\n"])
@pytest.mark.parametrize("payload", [SECRET.decode(), SECRET.hex(), logs.b64(SECRET)])
def test_no_message_on_a_table_quotes_a_cell(save, columns, first, payload):
    outcome(save((first + "1,{0},-100\n2,{0},-101\n{0}\n").format(payload)), columns=columns)


@pytest.mark.parametrize(
    ("module", "limit", "value", "message"),
    [
        (collector, "MAX_RECEPTIONS", 5, "over 5 receptions"),
        (frame_counts, "MAX_SENT_FRAMES", 5, "show 6 frames"),
        (log_text, "MAX_LONG_BYTES", 500, "it holds more than"),
        (log_text, "MAX_LONG_ROWS", 5, "over 5 lines"),
        (log_files, "MAX_LOG_FILES", 0, "over 0 files"),
    ],
)
@pytest.mark.parametrize("text", [lines(EVENTS), logs.table(WRITTEN)], ids=["events", "table"])
def test_a_log_past_a_limit_is_refused(save, monkeypatch, module, limit, value, message, text):
    monkeypatch.setattr(module, limit, value)
    with pytest.raises(InputError, match=message):
        read(save(gzip.compress(text.encode())))


def test_control_characters_in_ids_are_spelt_out(save):
    assert read(save(lines([logs.helium(Sent(device="\x1b[2J"))])))[0].devices["id"][0] == "\\x1b[2J"
