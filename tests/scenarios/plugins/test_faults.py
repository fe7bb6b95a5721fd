"""A faulty model gives one error that names its key, file, line and remedy; a sound one can be rerun."""

import pickle
import shutil
import subprocess
import sys
import textwrap

import pytest

import netsim
from netsim.scenarios.plugins import harvester, traffic
from support import device, every, lorawan, slotted, station

HEAD = "import numpy as np\nfrom netsim.scenarios.extend import *\n"
PARTS = {
    "loss": (
        "propagation",
        "PathLossModel",
        "median_loss_db(self, ground_m, mast_m, device_m, frequency_hz)",
    ),
    "traffic": ("devices.a.traffic", "TrafficModel", "arrivals(self, group)"),
    "store": ("devices.a.battery", "StorageModel", "reservoir(self)"),
    "harvest": ("devices.a.harvester", "HarvesterModel", "harvest(self, group)"),
}
DEF, BODY = 4, 5


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(text, name="my.py"):
    with open(name, "w") as file:
        file.write(HEAD + textwrap.dedent(text).lstrip("\n"))


def scenario():
    return lorawan(a=device(every("10 min"), positions_m=[[0, 0], [100, 0]], battery={"capacity": "1 J"}))


def load(part, **options):
    payload = {"payload": "8 B"} if part == "traffic" else {}
    return netsim.load(scenario(), {PARTS[part][0]: {"model": "my.py:Mine", **payload, **options}})


def model(part, body, members=""):
    _, base, method = PARTS[part]
    write(f"class Mine({base}):\n    def {method}:\n        {body}\n" + textwrap.indent(members, "    "))


@pytest.mark.parametrize(
    ("part", "body", "line", "words"),
    [
        ("loss", "return 1 / 0", BODY, "raised ZeroDivisionError: division by zero"),
        ("loss", "raise SystemExit(3)", BODY, "raised SystemExit"),
        ("loss", "ground_m[:] = 1", BODY, "read-only"),
        ("loss", "return 30 * np.log10(ground_m)", DEF, "-inf dB at 0 m, between heights of 15 m and 15 m"),
        ("loss", "return ground_m * np.nan", DEF, "nan dB"),
        ("loss", "return -100 - ground_m", DEF, "Return 0 dB or more"),
        ("loss", "return ground_m.ravel()", DEF, "in ground_m's shape (2, 1)"),
        ("loss", "return 100", DEF, "it has shape ()"),
        ("loss", "return ground_m + 1j", DEF, "the loss is complex"),
        ("loss", "pass", DEF, "the loss is None"),
        ("loss", "return 99 + np.random.default_rng().random(ground_m.shape)", DEF, "runs would not repeat"),
        ("traffic", "yield group.nothing", BODY, "raised AttributeError"),
        ("traffic", "return Listed([1, np.nan])", BODY, "times_s[1] is nan"),
        ("traffic", "return Listed([-1])", BODY, "times_s[0] is -1. Keep it from 0"),
        ("traffic", "return Listed([[1], [2]])", BODY, "Give a flat list"),
        ("traffic", "return Listed([[1], [2, 3]])", BODY, "Give real numbers"),
        ("traffic", "return Listed(['1 s'])", BODY, "without units"),
        ("traffic", "return Listed([1, 2], [3])", BODY, "one for each time"),
        ("traffic", "return Listed([9], repeat_s=5)", BODY, "which is repeat_s"),
        ("traffic", "yield Listed([1], [9])", BODY, "from 1 to 8, or raise the key payload"),
        ("traffic", "yield Listed([1], [0])", BODY, "payload_bytes[0] is 0"),
        ("traffic", "return Listed([1], 2.5)", DEF, "Round it"),
        ("traffic", "yield Listed([1])", DEF, "it gave 1 answers for 2 devices"),
        ("traffic", "while True: yield Listed([1])", BODY, "it gave over 2 answers"),
        ("traffic", "return [1.0, 2.0]", DEF, "Return or yield a Listed or a Recurring"),
        ("traffic", "return Listed(np.arange(1001))", DEF, "over 1,000 messages, which all stay in memory"),
        ("traffic", "return Listed(np.random.default_rng().random(3))", DEF, "device.rng"),
        ("traffic", "return Recurring('poisson', 0)", BODY, "period_s is 0"),
        ("traffic", "return Recurring('periodic')", BODY, "period_s is None"),
        ("traffic", "return Recurring('pareto', 1)", BODY, "Use one of: periodic, poisson, burst"),
        ("traffic", "return Recurring('periodic', 1, spread_s=2)", BODY, "keep their order"),
        ("traffic", "return Recurring('poisson', 1, fraction=0.5)", BODY, "fraction has no effect"),
        ("traffic", "return Recurring('poisson', 1, payload_bytes=[1, 2])", DEF, "Give one number"),
        ("store", "return self.volts", BODY, "raised AttributeError"),
        ("store", "return 5.0", DEF, "Return a Reservoir"),
        ("store", "return Reservoir(np.nan)", BODY, "capacity_j is nan"),
        ("store", "return Reservoir(np.inf)", BODY, "capacity_j is inf"),
        ("store", "return Reservoir([1, 2])", BODY, "Give one number"),
        ("store", "return Reservoir(1, leak_w=-1)", BODY, "leak_w is -1"),
        ("store", "return Reservoir(1, charge_efficiency=1.1)", BODY, "a store makes no energy"),
        ("store", "return Reservoir(1, reserve_j=0.5, restart_j=0.5)", BODY, "Raise it"),
        ("store", "return Reservoir(1, resistance_ohm=1)", BODY, "Add voltage_v"),
        ("store", "return Reservoir(1, curve_v=[[0, 2], [1, 3]])", BODY, "volts that never rise"),
        ("store", "return Reservoir(1, curve_v=[[0, 3], [1, 2]], voltage_v=3)", BODY, "near the mean"),
        ("store", "return Reservoir(1, voltage_v=3, cutoff_v=3)", BODY, "Lower it"),
        ("store", "return Reservoir(1, voltage_v=3, cutoff_v=2, reserve_j=0.1)", BODY, "Keep to the cut-off"),
        ("store", "return Reservoir(1, available_fraction=0.5)", BODY, "recovery_time_s is None"),
        (
            "store",
            "return Reservoir(1, available_fraction=0.5, recovery_time_s=1, leak_per_s=1)",
            BODY,
            "leak_w",
        ),
        ("store", "return Reservoir(1 + np.random.default_rng().random())", DEF, "runs would not repeat"),
        ("harvest", "return Steady(-1e-3)", BODY, "power_w is -0.001"),
        ("harvest", "return Steady([1, 2, 3])", DEF, "one for each of the 2 devices"),
        ("harvest", "yield Steady([1, 2])", BODY, "Give one number."),
        ("harvest", "return 1e-3", DEF, "Return a Steady"),
        ("harvest", "return Spells([0, 1], [np.nan])", BODY, "power_w[0] is nan"),
        ("harvest", "return Spells([0, 1], [1, 2])", BODY, "one edge more"),
        ("harvest", "return Spells([0, 2, 1], [1, 2])", BODY, "Make it rise from 0"),
        ("harvest", "return Spells([1, 2], [1])", BODY, "Make it rise from 0"),
        ("harvest", "return Spells(range(1002), np.ones(1001))", DEF, "over 1,000 spells"),
        ("harvest", "return Spells(*group.recording)", BODY, "Inherit from RecordedHarvester"),
        ("harvest", "return Chain(1, [0, 1], [[1, 1], [0, 1]])", BODY, "add up to 1"),
        ("harvest", "return Chain(1, [0, 1], [[1]])", BODY, "a row and a column for each"),
        ("harvest", "yield Chain(1, [1], [[1]])", BODY, "Return it"),
    ],
)
def test_a_faulty_answer_is_refused_before_anything_runs(part, body, line, words, monkeypatch):
    monkeypatch.setattr(traffic, "MOST_LISTED", 1000)
    monkeypatch.setattr(harvester, "MOST_SPELLS", 1000)
    model(part, body)
    with pytest.raises(netsim.InputError) as caught:
        load(part)
    message = str(caught.value)
    assert message.startswith(f"scenario: {PARTS[part][0]}.model: Mine.")
    assert f"(my.py, line {line})" in message
    assert words in message
    assert "\n" not in message


FLAT = "return np.full(ground_m.shape, 100.0)"


@pytest.mark.parametrize(
    ("members", "options", "words"),
    [
        ('wall_db: Loss = key("wall")', {}, "propagation.wall: this key is missing"),
        ('wall_db: Loss = key("wall")', {"wall": 3}, "propagation.wall: 3 needs a unit"),
        ('wall_db: Loss = key("wall")', {"wall": "3 m"}, "is not a loss in dB"),
        (
            'wall_db: Loss = key("wall")',
            {"wal": "3 dB"},
            'propagation.wal: unknown key. Did you mean "wall"?',
        ),
        ('walls: int = key("walls", 1, le=5)', {"walls": 6}, "propagation.walls: 6 will not do"),
        ('wall_db: Loss = key("wall", -3.0)', {}, "propagation.wall: its default is not valid"),
        ("walls: object = print", {}, "propagation.walls: <built-in function print> cannot be stored"),
        ("walls: np.ndarray", {}, "propagation.model: Mine could not be made"),
        ("walls = 3", {}, "failed to load: PydanticUserError: A non-annotated attribute"),
        ("def __init__(self, walls=1): pass", {}, "must not define __init__. Declare each option"),
        ("def loss_db(self): pass", {}, "Mine defines loss_db, which PathLossModel needs. Rename it."),
        ("def oops(:", {}, "(my.py, line 6)"),
        ("", {"fading": "rician"}, "propagation.k_factor: Rician fading needs it"),
        ("", {"model": "my.py:Mien"}, 'no class "Mien" with a median_loss_db method. Did you mean "Mine"?'),
        ("", {"model": "your.py:Mine"}, "your.py does not exist"),
        ("", {"model": "no_such_package:Mine"}, "No module named"),
        ("", {"model": "my.py"}, 'Your own is named like "my.py:Mine".'),
    ],
)
def test_a_faulty_class_or_option_is_refused(members, options, words):
    model("loss", FLAT, members)
    with pytest.raises(netsim.InputError) as caught:
        load("loss", **options)
    assert words in str(caught.value)
    assert "\n" not in str(caught.value)


def test_a_class_must_inherit_and_keep_its_options_as_given():
    write("class Mine:\n    def reservoir(self): pass\n")
    with pytest.raises(netsim.InputError, match=r"Write class Mine\(StorageModel\)"):
        load("store")
    doubling = "walls: int\n_twice = __import__('pydantic').field_validator('walls')(lambda count: 2 * count)"
    model("loss", FLAT, doubling)
    with pytest.raises(
        netsim.InputError, match="walls: it would change when the stored scenario is read again"
    ):
        load("loss", walls=1)


def test_a_fault_that_shows_only_as_devices_move_ends_the_command_plainly(cli):
    model("loss", "return np.where(ground_m < 20, np.nan, 80.0)")
    walker = station(positions_m=None, count=1, placement={"shape": "disc", "radius": "100 m"})
    walker["mobility"] = {"speed": "1000 m/s"}
    checked = netsim.load(slotted("10 s", a=walker), {"propagation": {"model": "my.py:Mine"}})
    with open("walk.toml", "w") as file:
        file.write(checked.to_toml())
    status, _, error = cli("run", "walk.toml", "--no-report")
    assert status == 2
    assert "propagation.model: Mine.median_loss_db" in error
    assert "Traceback" not in error


def test_a_chain_must_step_with_the_slots_in_which_wireless_power_plans():
    model("harvest", "return Chain(1, [0, 0.1], [[0.5, 0.5], [0.5, 0.5]])")
    with pytest.raises(netsim.InputError, match=r"Give it a step of network.slot, which is 0.01 s"):
        netsim.run("wireless-power", overrides={"devices.sensors.harvester": {"model": "my.py:Mine"}})


def loss_db(source, **options):
    return netsim.run(source, **options).devices.link_loss_db[0]


def test_a_stored_scenario_reruns_with_the_code_that_ran(tmp_path, monkeypatch):
    model("loss", FLAT + " + self.wall_db", 'wall_db: Loss = key("wall", "3 dB")')
    result = netsim.run(load("loss"), out="first", report=False)
    assert 'wall = "3 dB"' in result.scenario_toml
    stored = tmp_path / "first" / "scenario.toml"
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    assert netsim.load(stored).warnings == ()
    assert loss_db(stored) == pytest.approx(103)

    (tmp_path / "my.py").write_text((tmp_path / "my.py").read_text().replace("100.0", "110.0"))
    again = netsim.run(stored, out="second", report=False)
    assert again.devices.link_loss_db[0] == pytest.approx(103)
    assert "my.py has changed or gone, so its stored copy" in again.summary["warnings"][0]
    assert loss_db(stored, overrides={"propagation.model_digest": None}) == pytest.approx(113)
    shutil.rmtree(tmp_path / "first" / "inputs")
    with pytest.raises(
        netsim.InputError, match=r"model_digest: .*my.py has changed since .* Restore the file"
    ):
        netsim.load(stored)

    (tmp_path / "my.py").unlink()
    netsim.load_result("second").save("third", report=False)
    shutil.rmtree("second")
    assert loss_db("third/scenario.toml") == pytest.approx(103)


def test_a_file_is_found_beside_the_scenario_and_a_module_by_import(tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "plain_losses.py").write_text("USUAL_DB = 95.0\n")
    write(
        "from plain_losses import USUAL_DB\nclass Mine(PathLossModel):\n"
        "    def median_loss_db(self, ground_m, *_):\n        return USUAL_DB + 0 * ground_m\n",
        "study/flat_losses.py",
    )
    (tmp_path / "study" / "a.toml").write_text(netsim.load(scenario()).to_toml())
    for name in "flat_losses.py:Mine", "flat_losses:Mine":
        assert loss_db("study/a.toml", overrides={"propagation": {"model": name}}) == pytest.approx(95)
        monkeypatch.syspath_prepend(tmp_path / "study")


@pytest.mark.slow
def test_a_loaded_scenario_passes_to_a_process_that_has_not_seen_the_file():
    model(
        "traffic", "return Listed(np.arange(0, group.duration_s, self.gap_s))", 'gap_s: Seconds = key("gap")'
    )
    code = "import pickle, sys, netsim; print(netsim.run(pickle.load(sys.stdin.buffer)).summary['generated'])"
    parcel = pickle.dumps(load("traffic", gap="5 min"))
    assert (
        subprocess.run([sys.executable, "-c", code], input=parcel, capture_output=True).stdout.strip()
        == b"24"
    )
    model("traffic", "return Listed([])")
    with pytest.raises(ValueError, match="has changed"):
        pickle.loads(parcel)


def test_the_limit_on_events_holds_for_a_users_traffic():
    model("traffic", 'return Recurring("poisson", 1e-6)')
    with pytest.raises(netsim.InputError, match=r"devices\.a\.traffic\.model: this makes 1\.73e11 messages"):
        netsim.load(
            scenario(), {"duration": "1 d", "devices.a.traffic": {"model": "my.py:Mine", "payload": "8 B"}}
        )
