"""`netsim solve`, against allocations worked out by hand."""

import json

import numpy as np
import pytest

from netsim.controllers import multi_ap, noma

MULTI_AP = {
    "problem": "multi_ap",
    "gain": [[1, 0.01, 0], [0.01, 1, 0]],
    "noise_w": 0.1,
    "ap_budget_w": 1,
    "min_rate_bps_hz": 1,
}
NOMA = {
    "problem": "noma",
    "gain": [0.1, 1, 0],
    "noise_w": 0.01,
    "subcarriers": 1,
    "subcarrier_bandwidth_hz": 15000,
    "max_layers": 3,
    "budget_w": 1,
    "min_rate_bps": [15000, 15000, 15000],
}


@pytest.fixture
def solve(cli, tmp_path):
    def call(document, controller, *flags):
        (tmp_path / "a.json").write_text(json.dumps(document))
        status, output, errors = cli("solve", "a.json", "--controller", controller, *flags)
        return json.loads(output) if status == 0 else (status, output, errors)

    return call


def test_least_powers_by_hand(solve):
    answer = solve(MULTI_AP, "modified_bb")
    assert (answer["access_point"], answer["served"]) == ([0, 1, None], [True, True, False])
    assert answer["power_w"] == pytest.approx([0.1 / 0.99, 0.1 / 0.99, 0])
    (answer,) = solve([NOMA], "sda")
    assert (answer["subcarrier"], answer["layer"]) == ([0, 0, None], [1, 0, None])
    assert answer["power_w"] == pytest.approx([0.11, 0.01, 0])
    assert answer["served"] == [True, True, False]


@pytest.mark.parametrize("name", multi_ap.CONTROLLERS)
def test_every_multi_ap_controller_answers_odd_cases(solve, name):
    cases = [
        MULTI_AP | {"gain": [[1, 0], [0, 1]]},
        MULTI_AP | {"gain": [[0, 0], [0, 0]]},
        MULTI_AP | {"gain": [[1]]},
        MULTI_AP | {"gain": [[]]},
    ]
    assert [sum(answer["served"]) for answer in solve(cases, name)] == [2, 0, 1, 0]


@pytest.mark.parametrize("name", noma.CONTROLLERS)
def test_every_noma_controller_answers_odd_cases(solve, name):
    cases = [NOMA | {"gain": [0, 0, 0]}, NOMA | {"gain": [1], "min_rate_bps": 15000}, NOMA | {"budget_w": 0}]
    assert [sum(answer["served"]) for answer in solve(cases, name)] == [0, 1, 0]


def test_options_reach_the_controller(solve):
    assert solve(NOMA, "sda_ep", "--option", "c=2")["power_w"] == pytest.approx([0.24, 0.02, 0])


@pytest.mark.parametrize(
    ("document", "arguments", "words"),
    [
        ([NOMA, NOMA | {"noise_w": 0}], ["sda"], "a.json: [1].noise_w"),
        (NOMA | {"gain": [1, float("nan"), -3]}, ["sda"], "gain[1]"),
        (NOMA | {"min_rate_bps": [1, 2]}, ["sda"], "each of the 3 devices"),
        (NOMA | {"problem": "nomaa"}, ["sda"], 'Did you mean "noma"'),
        (NOMA, ["max_served"], "--controller: noma has no controller"),
        (NOMA, ["sda_ep", "--option", "k=2"], "--option k: unknown option"),
        (MULTI_AP | {"gain": [[1, 2], [3]]}, ["max_served"], "rows differ"),
        (MULTI_AP | {"gain": np.ones((20, 50)).tolist()}, ["exhaustive"], "max_served"),
        (7, ["sda"], "each instance is an object"),
    ],
)
def test_bad_input(solve, document, arguments, words):
    status, output, errors = solve(document, *arguments)
    assert (status, output) == (2, "")
    assert words in errors
