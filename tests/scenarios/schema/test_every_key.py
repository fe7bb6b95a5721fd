"""Every numeric key of every schema refuses what makes no sense for it, by name."""

import math
import pkgutil
import typing

import pytest
from pydantic import ValidationError

import netsim
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.section import Section
from netsim.scenarios.registry import KINDS, PROBLEMS
from netsim.scenarios.schema.instances import read_instances
from support.specimens import NumericKey, every_numeric_key, number_in, specimens

SIGNED_UNITS = {"dB", "dBm", "dBm/Hz", "degC"}
SIGNED = {"centre_m", "positions_m", "beacons_m", "capacity_by_celsius", "latitude", "longitude"}
SIGNED |= {"utc_offset", "temperature_by_month"}
# Keys whose default is not zero, though zero has a plain meaning: none of it, or from the start.
MAY_BE_ZERO = {
    *("seed", "placement_seed", "start", "stop", "at", "phase", "spread", "join_within", "nodes", "payload"),
    *("tx_current", "rx_current", "sleep_current", "wait_current", "current", "power", "levels", "turn_on"),
    *("peak_irradiance", "initial_charge", "indoor_fraction", "transitions", "rho", "channel_gains"),
    *("curve_v", "warm_up", "early_data_preambles", "backoff", "sync_time", "inactivity_timer"),
    *("edrx_current", "drx_mean_current", "edrx_mean_current", "header", "fraction", "delay", "t3324"),
    *("assumed_residue", "csi_error_power"),
    *("ping_data_rate", "redundancy", "max_lost_fragments", "fragment_spacing", "status_delay", "load"),
    *("tilt", "azimuth", "shade", "albedo", "horizon_deg", "regulator_current", "passivation", "end_of_life"),
}
# Shares of a signal, of which the whole would leave nothing to decode.
BELOW_ONE = {"csi_error", "cancellation_residue"}


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    return specimens(tmp_path_factory.mktemp("specimens"))


@pytest.fixture(scope="module")
def keys(tables):
    return every_numeric_key(tables)


def refused(tables, name, key, number):
    """Whether the key itself is blamed, or a table that it stands in."""
    try:
        netsim.load(tables[name], {key.dotted: key.value(number)})
    except netsim.InputError as error:
        blamed = str(error).split(": ")[1].replace("[", ".").replace("]", "")
        return blamed.replace(".0", "").startswith(key.dotted.replace(".0", ""))
    return False


def sections(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
        for field in annotation.model_fields.values():
            yield from sections(field.annotation)
    for inner in typing.get_args(annotation):
        yield from sections(inner)


def declared(roots):
    return {
        NumericKey(section, field.alias or name, "", *found, None)
        for root in roots
        for section in sections(root)
        for name, field in section.model_fields.items()
        if (found := number_in(field.annotation, field.metadata))
    }


def refused_alone(key, number):
    """The same, of a table that holds only this key."""
    try:
        key.section.model_validate({key.name: key.value(number)})
    except ValidationError as error:
        causes = [(fault["loc"][:1], fault.get("ctx", {}).get("error")) for fault in error.errors()]
        return any(
            place == (key.name,) or (isinstance(cause, KeyProblem) and cause.key == key.name)
            for place, cause in causes
        )
    return False


def senseless(key):
    default = next(
        field.default for name, field in key.section.model_fields.items() if key.name == (field.alias or name)
    )
    signed = key.unit in SIGNED_UNITS or key.name in SIGNED or key.name.endswith("_dbm")
    zero_is_sound = signed or key.name in MAY_BE_ZERO or default == 0
    return [math.nan, math.inf, -math.inf, *[-1] * (not signed), *[0] * (not zero_is_sound)]


@pytest.mark.slow
def test_the_loader_names_the_key(tables, keys):
    assert len(keys) > 300
    taken = [
        (name, key.dotted, number)
        for name, key in keys
        for number in senseless(key)
        if not refused(tables, name, key, number)
    ]
    assert taken == []


def test_the_walk_spells_keys_so_that_a_sound_value_passes(tables):
    table = {"supplies": tables["supplies"]}
    found = {key.dotted: key for _, key in every_numeric_key(table)}
    of_tracks = [f"devices.g.mobility.{name}" for name in ("speed", "delay", "headway")]
    for dotted in (
        *of_tracks,
        "duration",
        "seed",
        "devices.a.battery.capacity",
        "devices.f.harvester.beacons_m",
    ):
        assert not refused(table, "supplies", found[dotted], 1)
        assert refused(table, "supplies", found[dotted], -1e9)


def test_tables_that_no_specimen_holds_refuse_them_too(keys):
    reached = {(key.section, key.name) for _, key in keys}
    others = [
        key for key in declared(kind.part("settings") for kind in KINDS.values()) if key[:2] not in reached
    ]
    assert [(key[:2], n) for key in others for n in senseless(key) if not refused_alone(key, n)] == []


def test_instances_refuse_them_too():
    found = declared(map(pkgutil.resolve_name, PROBLEMS.values()))
    assert len(found) > 25
    for key in found:
        words = "noise", "bandwidth", "subcarriers", "max_layers", "_per_", "priority", "slot"
        needs_some, below_one = any(word in key.name for word in words), key.name in BELOW_ONE
        assert not refused_alone(key, 0.5 if below_one else 1), key
        for number in math.nan, math.inf, -math.inf, -1, *[0] * needs_some, *[1] * below_one:
            assert refused_alone(key, number), (key, number)


@pytest.mark.parametrize(
    ("gain", "words"),
    [
        ("[[NaN]]", r"gain\[0\]\[0\]: NaN will not do"),
        ("[[1e999]]", r"gain\[0\]\[0\]: Infinity will not do"),
        ('[[1]], "gain": [[2]]', 'the key "gain" twice'),
        (f"[[{'1' * 5000}]]", "thousands of digits"),
        ("[[1],]", "line 1, column"),
    ],
    ids=lambda _: "",
)
def test_a_faulty_instance_file_is_refused_with_its_cause(tmp_path, gain, words):
    rest = '"noise_w": 1, "ap_budget_w": 1, "min_rate_bps_hz": 1'
    (tmp_path / "a.json").write_text(f'{{"problem": "Multi_AP", "gain": {gain}, {rest}}}', encoding="utf-16")
    with pytest.raises(netsim.InputError, match=rf"a\.json: .*{words}"):
        read_instances(tmp_path / "a.json")
