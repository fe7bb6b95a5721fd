import json

import numpy as np
import pytest

from netsim.controllers.multi_access import CONTROLLERS

INSTANCE = {
    "problem": "multi_access",
    "gain": [[[1, 0.1], [0.2, 0.5]]],
    "noise_w": 0.01,
    "max_power_w": 1,
    "min_rate_nats": np.log(2),
}


@pytest.fixture
def answer(cli, tmp_path):
    """The answer to INSTANCE with some changes, or the error."""

    def call(controller="priced_water_filling", *flags, **changes):
        (tmp_path / "pairs.json").write_text(json.dumps(INSTANCE | changes))
        status, output, errors = cli("solve", "pairs.json", "--controller", controller, *flags)
        assert status in (0, 2)
        return errors if status else json.loads(output)

    return call


def test_gains_are_by_receiver_and_then_by_transmitter(answer):
    found = answer()
    np.testing.assert_allclose(found["power_w"], [[0.0125, 0.025]])
    assert found["total_power_w"] == pytest.approx(0.0375)
    assert found["rate_nats"] == pytest.approx([np.log(2)] * 2)
    assert (found["served"], found["feasible"], found["solved"]) == ([True, True], True, True)


def test_noise_and_caps_go_by_user_or_by_channel_and_user(answer):
    apart = [np.eye(2).tolist()] * 2
    found = answer(gain=apart, noise_w=[0.01, 0.02], max_power_w=[[1, 0], [0, 1]])
    np.testing.assert_allclose(found["power_w"], [[0.01, 0], [0, 0.02]])


def test_branch_and_bound_gives_its_bounds(answer):
    found = answer("branch_and_bound")
    assert found["lower_bound_w"] <= 0.0375 == pytest.approx(found["upper_bound_w"])
    assert found["gap_w"] == found["upper_bound_w"] - found["lower_bound_w"] < 0.0375e-3
    assert len(found["bounds_w"]) == found["iterations"] + 1 > 1


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_an_infeasible_instance_is_answered_within_its_caps(answer, controller):
    found = answer(controller, min_rate_nats=3)
    assert (found["feasible"], found["solved"], found.get("gap_w")) == (False, False, None)
    assert 0 < np.min(found["power_w"]) <= np.max(found["power_w"]) <= 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gain": [[[1, 0.1]]]}, "square"),
        ({"gain": [[[1, 0.1], [1]]]}, "differ in length"),
        ({"gain": [[]]}, "square"),
        ({"gain": [[[-60]]]}, "gain[0][0][0]"),
        ({"noise_w": 0}, "noise_w"),
        ({"max_power_w": [1, 1, 1]}, "max_power_w"),
        ({"min_rate_nats": [1, 1, 1]}, "each of the 2 users"),
    ],
)
def test_bad_instances_name_their_fault(answer, changes, message):
    assert message in " ".join(answer(**changes).split())


@pytest.mark.parametrize("option", ["gap=-1", "bounds=tight", "max_iterations=0.5", "time_limit_s=0"])
def test_bad_options_are_named(answer, option):
    assert f"--option {option.partition('=')[0]}" in answer("branch_and_bound", "--option", option)
