"""A group's protocol is a name or a class from Python, and gets the options that are meant for it."""

import subprocess
import sys
import threading

import pytest

import netsim
from netsim.rl import NetworkEnv
from support import device, every, lorawan

KEY, OPTIONS = "devices.a.protocol", "devices.a.protocol_options"


def repeater(usual, name="Repeater"):
    """A protocol, defined inside a function, that sends each message so many times."""

    class Repeater:
        def __init__(self, copies: int = usual, gaps: dict[str, float] | None = None):
            self.copies, self.gaps = copies, gaps

        def run(self, radio):
            while True:
                message = yield radio.next_message()
                for _ in range(self.copies):
                    yield radio.send(message, (yield radio.pick_channel(message)))

    Repeater.__name__ = name
    return Repeater


class TakesAny:
    def __init__(self, **options):
        self.options = options

    def run(self, radio):
        yield radio.sleep(1.0)


def scenario(protocol, options=None, **keys):
    """Six messages, each of which has the time for several copies."""
    return lorawan(a=device(every("10 min"), protocol=protocol, protocol_options=options, **keys))


def made(protocol, options):
    return netsim.load(scenario(protocol, options)).protocol_maker("devices", "a")()


def test_a_protocols_own_table_prevails_over_the_options_for_all():
    options = {"guard_s": 0.5, "slot_s": 2.0, "slotted_aloha": {"guard_s": 0.25}, "Other": {"x": 1}}
    protocol = made("Slotted_Aloha", options | {"listen_before_talk": {"attempts": 2}})
    assert (protocol.guard_s, protocol.slot_s) == (0.25, 2.0)


@pytest.mark.parametrize("table", ["Mine", "my.py:Mine"])
def test_a_files_protocol_has_its_table_under_either_name_also_in_the_stored_scenario(
    tmp_path, monkeypatch, table
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my.py").write_text(
        "class Mine:\n    def __init__(self, x=0):\n        self.x = x\n    def run(self, radio):\n        yield\n"
    )
    (tmp_path / "a.toml").write_text(netsim.load(scenario("my.py:Mine", {table: {"x": 3}})).to_toml())
    assert netsim.load("a.toml").protocol_maker("devices", "a")().x == 3


def test_an_option_may_itself_be_a_table_of_which_each_instance_has_a_copy():
    make = netsim.load(scenario(repeater(1), {"gaps": {"first": 1.0}})).protocol_maker("devices", "a")
    make().gaps.clear()
    assert make().gaps == {"first": 1.0}


def test_a_class_that_takes_any_option_gets_all_but_the_tables_of_protocols():
    plain = {"weights": {"a": 1}, "Q": {"b": 2}, "model": "other.py:Thing"}
    assert made(TakesAny, plain).options == plain
    tables = {"weights": {"a": 1}, "TakesAny": {"x": 1}, "Other": {"y": 2}, "slotted_aloha": {"guard_s": 0.1}}
    assert made(TakesAny, tables).options == {"weights": {"a": 1}, "x": 1}


@pytest.mark.parametrize(
    ("protocol", "options", "words"),
    [
        ("slotted_aloha", {"guard": 1}, r'options\.guard: unknown option. Did you mean "guard_s"'),
        ("slotted_aloha", {"slotted_aloha": {"guard": 1}}, r"options\.slotted_aloha\.guard: unknown option"),
        ("slotted_aloha", {"sloted_aloha": {}}, r'sloted_aloha: no such .* Did you mean "slotted_aloha"'),
        ("slotted_aloha", {"SlottedAloha": {"guard_s": 1}}, r'spelling differs. Write "slotted_aloha"'),
        ("slotted_aloha", {"slotted_aloha": 3}, r"options\.slotted_aloha: it must be a table"),
        ("slotted_aloha", {"listen_before_talk": {"attempts": "2"}}, r"talk\.attempts: .* without quotes"),
        (repeater(1), {"repeater": {"copies": 2}}, r'options\.repeater: no such .* Did you mean "Repeater"'),
        (repeater(1), {"Repeater": {"copies": 1.5}}, r"options\.Repeater\.copies: 1.5 will not do"),
        (TakesAny, {"rule": len}, r"options\.rule: .* cannot be stored in a scenario"),
        (None, {"guard_s": 1}, "options: no protocol is named"),
        (None, {"weights": {"a": 1}}, "options: no protocol is named"),
        (
            repeater(1)(),
            None,
            "protocol: each node needs an instance .* instance of Repeater .* Give a class",
        ),
        (repeater(1).run, None, "protocol: .* this function will not do. Give a class"),
        (dict, None, "protocol: the class dict has no run method"),
        (threading.Thread, None, "protocol: its run method never yields"),
        ("sloted_aloha", None, 'protocol: "sloted_aloha" is not known. Did you mean "slotted_aloha"'),
    ],
)
def test_a_slip_is_refused_as_the_scenario_loads(protocol, options, words):
    with pytest.raises(netsim.InputError, match=rf"^scenario: devices\.a\..*{words}"):
        netsim.load(scenario(protocol, options))


def test_a_gateways_protocol_is_checked_under_its_own_key():
    keys = {"gateways.mast.protocol": repeater(1), "gateways.mast.protocol_options.Repeater.copies": 4}
    assert netsim.load(scenario(None), keys).protocol_maker("gateways", "mast")().copies == 4
    with pytest.raises(netsim.InputError, match=r"gateways\.mast\.protocol_options\.copy: unknown option"):
        netsim.load(scenario(None), keys | {"gateways.mast.protocol_options.copy": 1})


def test_a_table_without_effect_draws_a_warning_if_it_may_be_a_slip():
    (near,) = netsim.load(scenario(repeater(1), {"Repeter": {"copies": 2}})).warnings
    assert near.startswith(f"{OPTIONS}.Repeter: this table is taken for another protocol's")
    assert netsim.load(scenario(repeater(1), {"Other": {"copies": 2}})).warnings == ()
    (unused,) = netsim.load(scenario(None, {"slotted_aloha": {"guard_s": 0.1}})).warnings
    assert "no protocol is named" in unused


@pytest.mark.slow
def test_a_class_runs_and_its_stored_results_open_and_ask_for_it_again(tmp_path):
    thrice = repeater(3)
    assert netsim.run(scenario(thrice), out=tmp_path / "out").summary["transmissions"] == 18
    stored = netsim.load_result(tmp_path / "out")
    assert f'protocol = "<class> {__name__}.Repeater"' in stored.scenario_toml
    with pytest.raises(netsim.InputError, match=r"Repeater was given as a class from Python.* overrides"):
        netsim.run(tmp_path / "out/scenario.toml")
    assert (
        netsim.Simulation(tmp_path / "out/scenario.toml", overrides={KEY: thrice})
        .run()
        .devices.equals(stored.devices)
    )


@pytest.mark.slow
def test_a_class_serves_a_comparison_a_lifetime_study_and_an_environment():
    table = scenario(None, battery={"capacity": "1 J"})
    compared = netsim.compare(table, ["static", "adr"], 1, overrides={KEY: repeater(2)})
    assert compared.runs.transmissions.tolist() == [12, 12]
    once, thrice = (
        netsim.lifetime(table, 1, overrides={KEY: repeater(copies)}, reruns=copies == 1, jobs=1)
        for copies in (1, 3)
    )
    assert once.devices.years[0] > 2 * thrice.devices.years[0]
    env = NetworkEnv(table, overrides={KEY: repeater(2)})
    env.reset(seed=1)
    while env.result is None:
        env.step(None)
    assert env.result.summary["transmissions"] == 12


@pytest.mark.slow
def test_a_sweep_varies_names_and_classes_each_with_its_options():
    options = {"Twice": {"copies": 2}, "Often": {"copies": 4}, "slotted_aloha": {"guard_s": 0.5}}
    twice, often = repeater(1, "Twice"), repeater(1, "Often")
    values = [None, "slotted_aloha", twice, often]
    swept = netsim.sweep(scenario(None, options), {KEY: values}, 1, baseline={KEY: twice}, jobs=1)
    sent = dict(zip(swept.runs[KEY], swept.runs.transmissions, strict=True))
    assert sent == {"(unset)": 6, "slotted_aloha": 6, "Twice": 12, "Often": 24}
    assert set(swept.differences.baseline) == {"Twice"}
    with pytest.raises(netsim.InputError, match=r"Repeater comes twice.* a __name__ of its own"):
        netsim.sweep(scenario(None), {KEY: [repeater(1), repeater(2)]}, 1)


SCRIPT = """
import os, sys
import netsim
from netsim.experiments.execution import runner

class Mine:
    def run(self, radio):
        radio.record("process", os.getpid())
        while True:
            message = yield radio.next_message()
            for _ in range(COPIES):
                yield radio.send(message, (yield radio.pick_channel(message)))

COPIES, seeds = map(int, sys.argv[1:])
runner.WORKER_START_S = -1e9 if seeds == 1 else 1e9
swept = netsim.sweep("a.toml", {"devices.a.protocol": [Mine]}, seeds, out="out", jobs=2, report=False)
assert swept.runs.recorded_process[0] != os.getpid()
"""


@pytest.mark.slow
def test_a_scripts_class_runs_in_workers_and_resumes_only_while_it_is_the_same(tmp_path):
    (tmp_path / "a.toml").write_text(netsim.load(scenario(None)).to_toml())
    (tmp_path / "study.py").write_text(SCRIPT)

    def sweep(copies, seeds):
        line = [sys.executable, "study.py", str(copies), str(seeds)]
        return subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=600).stderr

    assert sweep(2, 1) == ""
    first = netsim.load_result(tmp_path / "out").runs
    assert sweep(2, 2) == ""
    both = netsim.load_result(tmp_path / "out").runs
    assert both.transmissions.tolist() == [12, 12]
    assert both.recorded_process[0] == first.recorded_process[0] != both.recorded_process[1]
    assert 'the protocol "Mine" changed since' in sweep(3, 2)
