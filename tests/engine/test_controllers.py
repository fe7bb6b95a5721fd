import os
import signal

import numpy as np
import pytest

import netsim
from netsim.controllers.lorawan import Decision
from support import device, every, lorawan

SCENARIO = lorawan(a=device(every("5 min", "60 B")), b=device(every("5 min", phase="1 min"), 1000))


class Scripted:
    def __init__(self, action, at_frame=3):
        self.action, self.at_frame, self.seen = action, at_frame, []

    def decide(self, observation):
        self.seen.append(observation)
        return self.action(observation) if observation.frame == self.at_frame else None


def test_a_controller_sees_each_boundary_and_only_what_was_heard():
    controller = Scripted(lambda _: None)
    netsim.run(SCENARIO, controller=controller)
    assert [one.time_s for one in controller.seen] == [0, 600, 1200, 1800, 2400, 3000]
    first, second = controller.seen[:2]
    assert np.isnan(first.history_snr_db).all()
    assert np.isnan(first.last_heard_s).all()
    assert second.history_fcnt[1, -3:].tolist() == [-1, 0, 1]
    assert second.history_snr_db[:, -1] == pytest.approx([14 - 100 + 119, 14 - 130 + 119])
    assert second.data_rate_for([12, 7]).tolist() == [0, 5]
    assert second.tx_power_index_for([9, 30]).tolist() == [3, 0]


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda _: 1 / 0, "raised ZeroDivisionError: division by zero (test_controllers.py, line"),
        (lambda seen: seen.data_rate.fill(0), "read-only"),
        (lambda _: Decision(data_rate=[5, 9]), "data_rate[1] is 9, but this network allows 0 to 5"),
        (lambda _: Decision(data_rate=0), "data_rate[0] is 0, but the device's payload needs"),
        (lambda _: Decision(nb_trans=0), "allows 1 to 15"),
        (lambda _: Decision(tx_power_index=1.5), "whole number"),
        (lambda _: Decision(tx_power_index=[np.nan, 0]), "finite"),
        (lambda _: Decision(tx_power_index=[0, 0, 0]), "shape (2,)"),
        (lambda _: {"data_rate": 5}, "must return a netsim.controllers.lorawan.Decision"),
    ],
)
def test_a_failing_controller_is_named_and_the_results_so_far_are_kept(action, words, tmp_path):
    with pytest.raises(netsim.RunError, match=r'Controller "Scripted", in frame 3 \(1800 s\)') as caught:
        netsim.run(SCENARIO, controller=Scripted(action), out=tmp_path, report=False)
    assert words in str(caught.value)
    kept = netsim.load_result(tmp_path).summary
    assert kept == caught.value.result.summary
    assert (kept["complete"], kept["simulated_s"], kept["delivered"]) == (False, 1800, 12)


def test_ctrl_c_breaks_into_a_controller_that_hangs():
    def hang(_):
        os.kill(os.getpid(), signal.SIGINT)
        while True:
            pass

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(netsim.Interrupted) as caught:
        netsim.run(SCENARIO, controller=Scripted(hang))
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    whole = netsim.run(SCENARIO | {"duration": "30 min"}).summary
    assert caught.value.result.summary["complete"] is False
    assert caught.value.result.summary["energy_j"] == pytest.approx(whole["energy_j"], rel=1e-12)


PLUGIN = """
from netsim.controllers.lorawan import Decision

class Mine:
    def __init__(self, rate: int = 4):
        self.rate = rate

    def decide(self, observation):
        return Decision(data_rate=self.rate)
"""


@pytest.mark.parametrize("name", ["{folder}/theirs.py:Mine", "theirs:Mine", "packaged"])
def test_a_controller_is_found_by_file_module_or_entry_point(name, tmp_path, monkeypatch):
    (tmp_path / "theirs.py").write_text(PLUGIN)
    (tmp_path / "theirs-1.dist-info").mkdir()
    (tmp_path / "theirs-1.dist-info/METADATA").write_text("Name: theirs\nVersion: 1\n")
    (tmp_path / "theirs-1.dist-info/entry_points.txt").write_text(
        "[netsim.controllers]\npackaged = theirs:Mine\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    options = {f"controller.options.{name.rpartition(':')[2]}.rate": 3}
    result = netsim.run(SCENARIO, controller=name.format(folder=tmp_path), overrides=options)
    assert list(result.devices.spreading_factor) == [9, 9]


def test_an_edited_file_is_read_again_and_its_faults_are_input_errors(tmp_path):
    path = tmp_path / "my.py"
    for rate in (4, 5):
        path.write_text(PLUGIN.replace("= 4", f"= {rate}"))
        assert netsim.run(SCENARIO, controller=f"{path}:Mine").devices.data_rate[0] == rate
    with pytest.raises(netsim.InputError, match='Did you mean "Mine"'):
        netsim.run(SCENARIO, controller=f"{path}:Min")
    path.write_text("\nundefined\n")
    with pytest.raises(netsim.InputError, match=r"NameError.*my\.py, line 2"):
        netsim.run(SCENARIO, controller=f"{path}:Mine")
