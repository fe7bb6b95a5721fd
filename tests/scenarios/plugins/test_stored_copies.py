"""Results keep the code of their plug-ins, and their scenario reruns it whatever becomes of the originals."""

import hashlib
import importlib
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

import netsim
from support import device, every, lorawan

pytestmark = pytest.mark.slow

PROTOCOL = """
from stored_habits import COPIES

class Mine:
    def __init__(self, more: int = 0):
        self.more = more

    def run(self, radio):
        while True:
            message = yield radio.next_message()
            for _ in range(COPIES + self.more):
                yield radio.send(message, (yield radio.pick_channel(message)))
"""
CONTROLLER = """
from netsim.controllers.lorawan import Decision
from stored_habits import COPIES

class Mine:
    def __init__(self, more: int = 0):
        self.more = more

    def decide(self, seen):
        seen.record("copies", COPIES + self.more)
        return Decision()
"""
MODEL = """
from netsim.scenarios.extend import Recurring, TrafficModel
from stored_habits import COPIES

class Mine(TrafficModel):
    def arrivals(self, group):
        return Recurring("periodic", 600 / (COPIES + 1), phase_s=0)
"""
POLICY = """
from netsim.controllers.wireless_power import POWER_POLICIES
import pkgutil

class Mine(pkgutil.resolve_name(POWER_POLICIES["mdp"])):
    pass
"""
OPTIONS = {"my.py:Mine": {"more": 1}}
PLUGINS = {
    "devices.a.protocol": (PROTOCOL, {"devices.a.protocol_options": OPTIONS}),
    "controller.name": (CONTROLLER, {"controller.options": OPTIONS}),
    "devices.a.traffic.model": (MODEL, {"devices.a.traffic.period": None, "devices.a.traffic.phase": None}),
}
KEY = "devices.a.protocol"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(code, copies=2, folder="."):
    """A plug-in, which takes a number from a package by way of a module beside it."""
    Path(folder, "stored_counts").mkdir(parents=True, exist_ok=True)
    Path(folder, "my.py").write_text(code)
    Path(folder, "stored_habits.py").write_text("from stored_counts.usual import COPIES\n")
    Path(folder, "stored_counts/usual.py").write_text(f"COPIES = {copies}\n")


def remove():
    shutil.rmtree("stored_counts")
    for name in "my.py", "stored_habits.py":
        Path(name).unlink()


def scenario(key=KEY, **keys):
    code, others = PLUGINS[key]
    write(code)
    return netsim.load(lorawan(a=device(every("10 min"), **keys)), {key: "my.py:Mine", **others})


def copies(result):
    """The plug-in's number, and one more: the frames in each ten minutes, or what a controller recorded."""
    return result.summary.get("recorded", {}).get("copies", result.summary["transmissions"] / 6)


def stored_code(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*.py"))


@pytest.mark.parametrize("key", PLUGINS)
def test_a_stored_run_repeats_after_an_edit_a_removal_and_a_move(key):
    assert copies(netsim.run(scenario(key), out="first", report=False)) == 3
    assert netsim.load("first/scenario.toml").warnings == ()

    Path("stored_counts/usual.py").write_text("COPIES = 4\n")
    again = netsim.run("first/scenario.toml", out="second", report=False)
    assert copies(again) == 3
    assert "my.py, or a module beside it, has changed or gone" in again.summary["warnings"][0]
    assert stored_code("second") == stored_code("first")
    assert copies(netsim.run("first/scenario.toml", overrides={f"{key}_digest": None})) == 5
    shutil.rmtree("first/inputs")
    with pytest.raises(netsim.InputError, match=r"_digest: .*my.py has changed since .* Restore the file"):
        netsim.load("first/scenario.toml")

    remove()
    netsim.load_result("second").save("third", report=False)
    shutil.rmtree("second")
    shutil.move("third", "moved")
    assert copies(netsim.run("moved/scenario.toml")) == 3


def test_a_gateways_protocol_and_a_power_policy_are_stored_too():
    write(PROTOCOL)
    Path("policy.py").write_text(POLICY)
    small = {"duration": "1 s", "warm_up": None, "controller.power": "policy.py:Mine"}
    first = netsim.run("wireless-power", overrides=small, out="power", report=False)
    quiet = "def run(self, radio):\n        yield radio.sleep(1.0)"
    Path("mast.py").write_text(f"class Mine:\n    COPIES = 7\n    {quiet}\n")
    table = lorawan(gateway={"protocol": "mast.py:Mine"}, a=device(every("10 min")))
    netsim.run(table, out="mast", report=False)
    Path("policy.py").unlink()
    Path("mast.py").unlink()
    assert netsim.run("power/scenario.toml").devices.equals(first.devices)
    assert netsim.load("mast/scenario.toml").protocol_maker("gateways", "mast")().COPIES == 7


def test_another_plug_in_may_be_set_in_place_of_a_stored_one():
    netsim.run(scenario(), out="first", report=False)
    write(PROTOCOL, 5, "other")
    assert copies(netsim.run("first/scenario.toml", overrides={KEY: "other/my.py:Mine"})) == 6


def test_the_code_that_ran_is_stored_though_it_is_edited_during_the_run():
    simulation = netsim.Simulation(scenario())
    simulation.run("5 min")
    write(PROTOCOL, 4)
    simulation.run().save("out", report=False)
    assert copies(netsim.run("out/scenario.toml")) == 3


@pytest.mark.parametrize(("key", "expected"), [(KEY, 5), ("devices.a.traffic.model", 3)])
def test_the_code_that_ran_is_stored_though_it_was_edited_after_loading(key, expected):
    """A model is made as the scenario loads, and a protocol as the run is built."""
    loaded = scenario(key)
    write(PLUGINS[key][0], 4)
    assert copies(netsim.run(loaded, out="out", report=False)) == expected
    remove()
    assert copies(netsim.run("out/scenario.toml")) == expected


def test_plug_ins_and_modules_of_one_name_stay_apart():
    write(PROTOCOL, 1, "one")
    write(PROTOCOL, 3, "three")
    groups = {name: device(every("10 min"), protocol=f"{name}/my.py:Mine") for name in ("one", "three")}
    assert netsim.run(lorawan(**groups), out="out", report=False).devices.transmissions.tolist() == [6, 18]
    shutil.rmtree("one")
    shutil.rmtree("three")
    assert netsim.run("out/scenario.toml").devices.transmissions.tolist() == [6, 18]


def test_a_copy_that_imports_inside_a_method_gets_the_stored_module(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    loaded, line = scenario(), "from stored_habits import COPIES\n"
    late = PROTOCOL.replace(line, "").replace("        while True", f"        {line}        while True")
    write(late)
    assert copies(netsim.run(loaded, out="out", report=False)) == 3
    write(late, 4)
    assert [copies(netsim.run(one)) for one in (loaded, "out/scenario.toml", loaded)] == [5, 3, 5]


def test_a_program_shares_an_unchanged_module_with_its_plug_in(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    write(PROTOCOL.replace("stored_habits", "stored_shared"))
    Path("stored_shared.py").write_text("COPIES = 1\n")
    importlib.import_module("stored_shared").COPIES = 4
    assert copies(netsim.run(lorawan(a=device(every("10 min"), protocol="my.py:Mine")))) == 4
    del sys.modules["stored_shared"]


def test_overwriting_leaves_no_trace_of_the_earlier_version():
    netsim.run(loaded := scenario(), out="out", report=False)
    write(PROTOCOL, 4)
    netsim.run(loaded, out="out", report=False, overwrite=True)
    (kept,) = Path("out/inputs").iterdir()
    assert (kept / "stored_counts/usual.py").read_text() == "COPIES = 4\n"


def test_results_inside_an_imported_package_do_not_count_as_its_code():
    netsim.run(scenario(), out="stored_counts/first", report=False)
    assert netsim.load("stored_counts/first/scenario.toml").warnings == ()


def test_a_model_that_an_earlier_release_stored_still_reruns():
    """Its digest covers its own file alone, and its copy stands directly in inputs/."""
    stored, digest = (
        scenario("devices.a.traffic.model").to_toml(),
        hashlib.sha256(MODEL.encode()).hexdigest()[:12],
    )
    now = tomllib.loads(stored)["devices"]["a"]["traffic"][0]["model_digest"]
    Path("old/inputs").mkdir(parents=True)
    Path("old/scenario.toml").write_text(stored.replace(now, digest))
    assert netsim.load("old/scenario.toml").warnings == ()

    alone = MODEL.replace("from stored_habits import COPIES", "COPIES = 1")
    digest = hashlib.sha256(alone.encode()).hexdigest()[:12]
    Path(f"old/inputs/my-{digest}.py").write_text(alone)
    Path("old/scenario.toml").write_text(stored.replace(now, digest))
    assert copies(netsim.run("old/scenario.toml", out="new", report=False)) == 2
    shutil.rmtree("old")
    assert copies(netsim.run("new/scenario.toml")) == 2


def test_a_sweep_stores_every_value_and_controller_and_reruns_from_its_folder():
    base = scenario("controller.name")
    Path("mac.py").write_text(PROTOCOL)
    Path("rival.py").write_text(CONTROLLER.replace("COPIES + self.more", "9"))
    vary = {KEY: ["slotted_aloha", "mac.py:Mine"]}
    first = netsim.sweep(base, vary, 1, controllers=["my.py:Mine", "rival.py:Mine"], out="out", report=False)
    assert {Path(name).name for name in stored_code("out")} >= {"my.py", "mac.py", "rival.py", "usual.py"}
    Path("mac.py").unlink()
    write(CONTROLLER, 4)
    (mac,) = Path("out/inputs").glob("mac-*/mac.py")
    again = netsim.sweep("out/scenario.toml", {KEY: ["slotted_aloha", f"{mac}:Mine"]}, 1)
    assert again.runs.transmissions.tolist() == [6, 12]
    assert again.runs.recorded_copies.tolist() == first.runs.recorded_copies.tolist()[::2] == [3, 3]
    assert "has changed or gone" in again.summary["warnings"][0]


def test_a_lifetime_study_reruns_from_its_folder():
    options = {"reruns": False, "report": False, "jobs": 1}
    first = netsim.lifetime(scenario(battery={"capacity": "1 J"}), 1, out="out", **options)
    remove()
    assert netsim.lifetime("out/scenario.toml", 1, **options).devices.equals(first.devices)


def test_a_lifetime_study_stops_rather_than_mix_two_versions_of_a_protocol():
    loaded = scenario(battery={"capacity": "1 J"})
    edit = '        open("stored_counts/usual.py", "w").write("COPIES = 4")\n'
    write(PROTOCOL.replace("        while True", f"{edit}        while True"))
    with pytest.raises(netsim.RunError, match=r"usual.py was edited after the start"):
        netsim.lifetime(loaded, 2, reruns=False, jobs=1)
