"""`netsim.Simulation` as a user's program meets it: its clock, its processes, its errors and its metrics."""

import copy
import gc
import math
import os
import pickle
import signal

import pytest
import simpy

import netsim
from support import ROOT, device, every, lorawan, slotted, station
from support.live import CASES, assert_books_balance, assert_same_results, every_case

BATTERY = {"model": "ideal", "capacity": "10 J"}


def meter(**keys):
    return lorawan("1 h", a=device(every("1 min", phase="30 s"), battery=BATTERY, **keys))


def test_it_runs_to_a_time_and_goes_on_along_the_fleet_path():
    sim = netsim.Simulation(meter(), seed=2, overrides={"duration": "2 h"})
    node, mast = sim.devices["a-0"], sim.access_points["mast-0"]
    assert (node.id, node.group, node.position_m, node.battery_j) == ("a-0", "a", (100, 0), 10)
    assert (mast.id, mast.group, mast.position_m, mast.working) == ("mast-0", "mast", (0, 0), True)
    assert sim.run(until="30 s") is None
    assert node.battery_j == pytest.approx(10 - 3.3 * 1.5e-6 * 30, abs=1e-12)
    assert sim.result().summary["generated"] == 0
    sim.run(until=600)
    so_far = sim.result().summary
    assert (sim.now_s, so_far["simulated_s"], so_far["delivered"], so_far["complete"]) == (
        600,
        600,
        10,
        False,
    )
    summary = sim.run().summary
    assert (summary["engine"], summary["seed"], summary["delivered"], summary["complete"]) == (
        "fleet",
        2,
        120,
        True,
    )
    assert sim.run() is sim.result()


def test_the_result_so_far_is_that_of_a_shorter_run():
    case = CASES["lorawan-fleet"]
    sim = case.simulation(3)
    sim.run(until=130)
    assert_same_results(sim.result(), case.run(3, {"duration": "130 s"}), but=["complete", "stopped_by"])


def test_a_device_without_a_battery_has_no_charge_to_read():
    assert math.isnan(netsim.Simulation(slotted(a=station())).devices["a-0"].battery_j)


def test_processes_may_use_all_of_simpy_and_fractions_leave_the_clock_whole():
    sim, seen = netsim.Simulation(meter()), []
    orders = simpy.Store(sim.env)

    def child():
        yield sim.env.timeout(1.5e9 + 0.25)
        raise LookupError("caught by its parent")

    def parent():
        try:
            yield sim.process(child())
        except LookupError:
            yield orders.put("report")

    def worker():
        seen.append(((yield orders.get()), sim.env.now))
        yield sim.timeout("1 s") | sim.timeout(math.inf)
        seen.append(sim.now_s)

    sim.process(parent())
    sim.process(worker())
    assert sim.run().summary["delivered"] == 60
    assert seen == [("report", 1_500_000_000), 2.5]
    assert type(sim.env.now) is int


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda sim: sim.devices["a-1"], "There is no device 'a-1'. Did you mean \"a-0\""),
        (lambda sim: sim.access_points["a-0"], "There is no access point 'a-0'.*mast-0"),
        (lambda sim: sim.run(until="5 min"), "until: 5 min is in the past, at 10 min"),
        (lambda sim: sim.run(until="2 h"), "until: 2 h is after the scenario's end at 1 h"),
        (lambda sim: sim.run(until="soon"), "until: .*is not a time"),
        (lambda sim: sim.run(until=math.nan), "until: nan is not a time"),
        (lambda sim: sim.timeout(-1), "timeout: -1 s is in the past"),
        (lambda sim: sim.timeout("3 m"), "timeout: .*is not a time"),
        (lambda sim: sim.process(meter), "process: .* is not a generator"),
        (lambda sim: sim.env.run(until=10**13), r"Use sim.run\(until"),
        (
            lambda sim: sim.devices["a-0"].enqueue(52),
            "a-0 cannot send 52 B: it may use DR0, which carries 51 B",
        ),
        (lambda sim: sim.devices["a-0"].enqueue("20 B"), "Give a whole number of bytes"),
        (lambda sim: sim.devices["a-0"].enqueue(-1), "Give a whole number of bytes"),
        (lambda sim: sim.devices["a-0"].move_to(math.nan, 0), "move_to: nan is no coordinate"),
        (lambda sim: sim.record("my metric", 1), "cannot name a metric"),
        (lambda sim: sim.record("x", math.inf), "x is inf. Give one finite number"),
        (lambda sim: sim.record("x", [1, 2]), "Give one finite number"),
    ],
)
def test_a_mistake_between_steps_is_named_and_changes_nothing(mistake, message):
    sim = netsim.Simulation(meter(), trace=True)
    sim.run(until="10 min")
    with pytest.raises(netsim.InputError, match=message):
        mistake(sim)
    assert sim.result().summary["delivered"] == 10
    assert_same_results(sim.run(), netsim.run(meter(), trace=True))


def test_nodes_are_a_mapping():
    devices = netsim.Simulation(meter()).devices
    assert (list(devices), "a-1" in devices, devices.get("a-1"), devices.get(0)) == (
        ["a-0"],
        False,
        None,
        None,
    )


def test_nodes_that_share_an_id_can_each_be_reached(tmp_path):
    (tmp_path / "twins.csv").write_text("id,x_m,y_m\ntwin,10,0\ntwin,20,0\n")
    twins = device([], positions_m=None, file=str(tmp_path / "twins.csv"))
    devices = netsim.Simulation(lorawan(a={k: v for k, v in twins.items() if v is not None})).devices
    assert {name: one.position_m[0] for name, one in devices.items()} == {"twin": 10, "twin (2)": 20}


class Picky(Exception):
    """SimPy cannot copy an exception whose arguments are not its `args`."""

    def __init__(self, what, *, why):
        super().__init__(f"{what} {why}")


def raises(sim):
    raise Picky("no", why="luck")


@pytest.mark.slow
@every_case
@pytest.mark.parametrize(
    ("mistake", "message"),
    [(raises, "Picky: no luck"), (lambda sim: sim.devices["nobody"], "There is no device 'nobody'")],
    ids=["its own", "unknown id"],
)
def test_an_exception_in_a_process_ends_the_run_and_keeps_its_results(case, mistake, message):
    sim, half_s = case.simulation(1), case.duration_s / 2

    def careless():
        yield sim.timeout(half_s)
        mistake(sim)

    sim.process(careless())
    with pytest.raises(
        netsim.RunError, match=rf"A process, at {half_s:g} s, raised .*{message}.*line \d+"
    ) as caught:
        sim.run()
    result = caught.value.result
    assert result is sim.result()
    assert (result.summary["complete"], result.summary["simulated_s"]) == (False, half_s)
    assert result.summary["delivered"] > 0
    assert_books_balance(result)
    assert isinstance(caught.value.__cause__, Picky | KeyError)
    with pytest.raises(netsim.RunError):
        sim.run()


@pytest.mark.parametrize(
    ("wait", "message"),
    [(lambda sim: 5, "Invalid yield value"), (lambda sim: sim.run(until=9), "wait with: yield sim.timeout")],
)
def test_a_process_that_waits_wrongly_is_told_so(wait, message):
    sim = netsim.Simulation(meter())
    sim.process(wait(sim) for _ in range(1))
    with pytest.raises(netsim.RunError, match=message):
        sim.run()


def test_ctrl_c_ends_the_run_with_its_results():
    sim = netsim.Simulation(meter())

    def press():
        yield sim.timeout("5 min")
        os.kill(os.getpid(), signal.SIGINT)

    sim.process(press())
    with pytest.raises(netsim.Interrupted) as caught:
        sim.run(until="30 min")
    assert (caught.value.result.summary["delivered"], sim.now_s) == (5, 300)


def test_nothing_is_changed_after_the_end():
    sim = netsim.Simulation(meter())
    sim.run()
    node = sim.devices["a-0"]
    for late in node.fail, lambda: node.enqueue(1), lambda: node.move_to(0, 0), lambda: sim.record("x", 1):
        with pytest.raises(netsim.InputError, match="the simulation has ended"):
            late()
    assert node.battery_j == sim.result().devices.remaining_j[0]


def test_a_result_outlives_its_simulation_and_is_saved_whole(tmp_path):
    sim = CASES["lorawan-class-c"].simulation(1)
    sim.run(until=100)
    early, late = sim.result(), sim.run()
    folders = [early._traces.scratch.path, late._traces.scratch.path]
    del sim
    gc.collect()
    for name, result in {"early": early, "late": late}.items():
        copies = copy.deepcopy(result), pickle.loads(pickle.dumps(result))
        result.save(tmp_path / name, report=False)
        for other in *copies, netsim.load_result(tmp_path / name):
            assert_same_results(other, result)
    assert not any(folder.exists() for folder in folders)


class Counting:
    """A controller that changes nothing, and records the number of each frame."""

    def decide(self, seen):
        seen.record("frame", seen.frame)


def test_recorded_metrics_reach_the_summary_and_the_timeline():
    scenario = meter() | {"controller": {"frame": "10 min"}, "timeline_step": "20 min", "warm_up": "20 min"}
    sim = netsim.Simulation(scenario, controller=Counting())
    sim.run(until="20 min")
    sim.record("late", True)
    sim.record("late", 4)
    result = sim.run()
    assert result.summary["recorded"] == {"frame": 2.5, "late": 2.5}
    assert result.summary["after_warm_up"]["recorded"] == {"frame": 3.5, "late": 2.5}
    assert result.timeline.recorded_frame.tolist() == [0.5, 2.5, 4.5]
    assert result.timeline.recorded_late.fillna(-1).tolist() == [-1, 2.5, -1]


def test_a_protocol_records_too(tmp_path):
    (tmp_path / "mine.py").write_text(
        "class Mine:\n    def run(self, radio):\n        while True:\n"
        "            message = yield radio.next_message()\n            radio.record('size', message.payload_bytes)\n"
    )
    assert netsim.run(meter(protocol=f"{tmp_path}/mine.py:Mine")).summary["recorded"] == {"size": 8}


def test_too_many_names_are_refused():
    sim = netsim.Simulation(meter())
    for number in range(100):
        sim.record(f"m{number}", 1)
    with pytest.raises(netsim.InputError, match="one more than the 100 names"):
        sim.record("m100", 1)


def test_scenarios_simulations_and_results_show_themselves_in_a_notebook():
    scenario = netsim.load(meter() | {"name": "<b>mine"})
    sim = netsim.Simulation(scenario)
    sim.access_points["mast-0"].fail()
    sim.run(until="30 min")
    pages = [one._repr_html_() for one in (scenario, sim, sim.result())]
    assert all("&lt;b&gt;mine" in page and "<b>" not in page for page in pages)
    assert "devices.a" in pages[0]
    assert "30 min of 1 h" in pages[1]
    assert "of which 1 down" in pages[1]
    assert "Incomplete" in pages[2]
    assert "30 receiver down" in pages[2]
    assert "id='a-0'" in repr(sim.devices["a-0"])


@pytest.mark.parametrize(
    ("folder", "shown"), [("compare", "±"), ("sweep", "±"), ("lifetime", "years"), ("run", "Delivered")]
)
@pytest.mark.parametrize("version", [1, 2])
def test_stored_results_show_themselves_in_a_notebook(version, folder, shown):
    assert shown in netsim.load_result(ROOT / f"tests/stored/format-{version}" / folder)._repr_html_()
