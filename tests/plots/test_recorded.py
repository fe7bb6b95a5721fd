"""A single run shows its age of information, its fairness, and what the user's code recorded."""

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.plots.figures import timelines
from netsim.plots.text.wording import MOST_RECORDED, headlines
from support import device, every, lorawan, slotted, station

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


class Counting:
    def __init__(self, names):
        self.names = names

    def decide(self, seen):
        for number in range(self.names):
            seen.record(f"count_{number}", 2.5 + number)


def lines_of(summary):
    return {line.label: f"{line.value}, {line.detail}" for line in headlines(summary)}


def test_the_headlines_give_age_fairness_the_worst_device_and_recorded_means():
    # One device is out of reach, so Jain's index is 1/2. The other's age climbs to 10 s and falls back.
    scenario = lorawan(
        "10 min", near=device(every("10 s")), far=device(every("10 s", phase="5 s"), x_m=90_000)
    )
    lines = lines_of(netsim.run(scenario, controller=Counting(1)).summary)
    assert lines["Fairness"].startswith("0.500")
    assert lines["Delivered"].endswith("worst device 0.0%")
    assert lines["Age"].startswith("5.0")
    assert "at most 10" in lines["Age"]
    assert lines["count_0"].startswith("2.5,")


def test_a_saturated_run_names_its_worst_device_and_those_left_out():
    result = netsim.run(slotted("100 ms", near=station(), far=station(90_000)))
    near, _ = result.devices.delivered / result.devices.generated
    assert lines_of(result.summary)["Fairness"].endswith(
        f"without any that never sent; worst device {near:.1%}"
    )


def test_a_recorded_metric_is_drawn_with_gaps_and_a_lone_value_as_a_dot():
    means = [-1.0, 2.0, np.nan, 7.0, np.nan]
    timeline = pd.DataFrame(
        {"start_s": range(0, 50, 10), "time_s": range(10, 60, 10), "recorded_gap_db": means}
    )
    (axes,) = timelines.recorded_over_time(timeline, "recorded_gap_db").axes
    steps, dots = axes.lines
    np.testing.assert_array_equal(steps.get_ydata()[::2], means)
    assert (dots.get_xydata().tolist(), axes.get_ylabel()) == ([[35, 7]], "gap_db")
    assert timelines.recorded_over_time(timeline.assign(recorded_gap_db=np.nan), "recorded_gap_db") is None


@pytest.mark.slow
def test_the_report_draws_a_bounded_number_of_recorded_metrics(tmp_path):
    netsim.run(
        lorawan("10 min", a=device(every("10 s"))), controller=Counting(MOST_RECORDED + 2), out=tmp_path
    )
    page = (tmp_path / "report.html").read_text()
    assert page.count("<h3>count_") == page.count("<dt>count_") == MOST_RECORDED
    assert f"the first {MOST_RECORDED} of {MOST_RECORDED + 2}" in page
