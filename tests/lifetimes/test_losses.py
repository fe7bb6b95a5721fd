"""A long life never hides the messages that did not arrive."""

import json
from pathlib import Path

import pytest
import tomli_w

from support import every, lorawan
from support.lifetimes import sensor, study


@pytest.mark.slow
def test_pending_messages_and_the_worst_device_stand_beside_delivery(cli):
    # The duty cycle lets a frame of 1.81 s at SF12 out every 181 s: 40 of the 120 messages of two hours.
    slow = sensor("3000 J", every("1 min", "19 B"), spreading_factor=12, queue_limit=200)
    scenario = lorawan(slow=slow, fast=sensor("3000 J", every("1 min", "19 B", "30 s")))
    Path("one.toml").write_text(tomli_w.dumps(scenario))
    _, printed, warned = cli(
        "lifetime", "one.toml", "--span", "2 h", "--seeds", "1", "--out", "out", "--jobs", "1"
    )
    summary = json.loads(Path("out/summary.json").read_text())
    for shares in summary, summary["changes"][0]:
        assert shares["delivery_ratio"] == 1
        assert shares["pending_share"] == shares["worst_device_share"] == pytest.approx(1 / 3)
        assert shares["delivered_share"] == pytest.approx(2 / 3)
    assert "33.3% of the messages were still pending" in warned
    page = Path("out/report.html").read_text(encoding="utf-8").partition("<script>")[0]
    for text in " ".join(printed.split()), page:
        assert "leaving out the 33.3% still pending, in the simulated time; worst device 33.3%" in text
        assert "66.7%" in text
        assert text.count("Pending") == 2


def test_a_device_that_nobody_hears_is_the_worst_of_any_seed():
    summary = study(lorawan(near=sensor(), far=sensor(x_m=20_000)), 2, span="4 d").summary
    assert (summary["delivery_ratio"], summary["worst_device_share"]) == (0.5, 0)


def test_downlinks_that_a_sleeping_device_misses_are_counted():
    # A class A device takes one downlink after each of its uplinks, and so one in four.
    summary = study(lorawan(one=sensor(downlink=every("15 min"))), span="10 d").summary
    assert summary["downlink_delivered_share"] == pytest.approx(0.25, abs=0.002)
