"""No headline hides a loss: pending messages, the worst device and dropped downlinks stand beside delivery."""

import pytest

import netsim
from netsim.controllers.multi_ap import Decision
from netsim.plots.text import estimates
from netsim.plots.text.metrics import leading_metrics
from netsim.plots.text.wording import headlines
from support import device, every, lorawan, slotted, station


class FirstOnly:
    """Serves the first device, and leaves the others to wait."""

    def decide(self, seen):
        return Decision([0] * len(seen.device_index), seen.ap_budget_w[0] * (seen.device_index == 0))


def four_stations(**keys):
    """Each makes ten messages, which its queue can hold."""
    four = station(
        traffic=every("100 ms"), positions_m=[[100, 0]] * 4, min_rate="0.2 bit/s/Hz", queue_limit=16
    )
    return slotted(four=four) | keys


def lines(summary):
    return {line.label: f"{line.value}, {line.detail}" for line in headlines(summary)}


@pytest.mark.slow
def test_a_starved_network_does_not_read_as_a_success(tmp_path):
    summary = netsim.run(four_stations(), controller=FirstOnly(), out=tmp_path).summary
    assert (summary["delivery_ratio"], summary["delivered_share"], summary["worst_device_share"]) == (
        1,
        0.25,
        0,
    )
    assert lines(summary)["Delivered"] == (
        "100.0%, 10 of 10 messages; 30 more pending, which is 75.0% of all; worst device 0.0%"
    )
    (warning,) = summary["warnings"]
    assert warning.startswith("75.0% of the messages were still pending")
    assert (tmp_path / "report.html").read_text().count(warning[:60]) == 1


def test_a_network_that_keeps_up_draws_no_warning():
    summary = netsim.run(four_stations()).summary
    assert (summary["delivered_share"], summary["worst_device_share"], summary["warnings"]) == (1, 1, [])


def test_a_saturated_devices_one_message_is_no_backlog():
    summary = netsim.run(
        slotted("20 ms", one=station(traffic={"model": "saturated", "payload": "2 kB"}))
    ).summary
    assert (summary["pending"], summary["warnings"]) == (1, [])


def test_messages_pending_at_the_end_of_a_warm_up_count_after_it():
    """The access point is down until 0.7 s, so the five messages of the warm-up arrive after it."""
    late = {"outages": [{"start": "0 s", "stop": "700 ms"}]}
    scenario = slotted(access_point=late, one=station(traffic=every("100 ms"), queue_limit=16))
    after = netsim.run(scenario | {"warm_up": "500 ms"}).summary["after_warm_up"]
    assert (after["generated"], after["delivered"]) == (5, 10)
    assert (after["delivered_share"], after["worst_device_share"]) == (1, 1)


def test_a_comparison_names_the_controller_that_starves():
    result = netsim.compare(four_stations(), {"fair": "max_served", "first": FirstOnly()}, 2, jobs=1)
    (caution,) = result.summary["warnings"]
    assert caution.startswith("first left up to 75.0% of the messages still pending, in 2 of its 2 runs")
    assert caution.endswith("worst device delivered 0.0%.")
    metrics = leading_metrics(result.summary, result.means)
    assert estimates.cautions(result.summary, result.runs, metrics) == []
    assert estimates.cautions(result.summary | {"warnings": []}, result.runs, metrics) == [caution]


@pytest.mark.parametrize(("controllers", "named"), [(None, ""), (["static", "adr"], ", controller=static")])
def test_a_sweep_names_its_worst_point_and_blames_no_lone_controller(controllers, named):
    """An SF12 frame of 1.5 s allows a message every 150 s, so only the two shorter periods build a queue."""
    over_duty = device(every("10 s"), spreading_factor=12, queue_limit=1000)
    periods = {"devices.d.traffic.period": ["30 s", "10 s", "10 min"]}
    result = netsim.sweep(lorawan(d=over_duty), periods, seeds=2, controllers=controllers, jobs=1)
    caution = next(text for text in result.summary["warnings"] if "still pending, in" in text)
    assert caution.startswith(f"The point devices.d.traffic.period=10 s{named} left up to")
    assert "in 2 of its 2 runs" in caution
    assert caution.endswith("also pending at 1 other point.")
    stored_earlier = result.summary | {
        "warnings": ["static left up to 9% of the messages still pending, in 4"]
    }
    assert estimates.cautions(stored_earlier, result.runs, []) == []


def test_a_comparison_of_delivery_shows_the_share_of_all_and_the_worst_device():
    over_duty = device(every("10 s"), spreading_factor=12, queue_limit=1000)
    result = netsim.compare(lorawan(d=over_duty), ["static"], 2, jobs=1)
    shown = [metric.column for metric in leading_metrics(result.summary, result.means)]
    assert shown[:3] == ["delivery_ratio", "delivered_share", "worst_device_share"]


@pytest.mark.slow
def test_a_bound_is_shown_but_not_ranked(cli):
    arguments = "--controllers", "max_rss,random", "--seeds", 2, "--jobs", 1, "--set", "duration=200 ms"
    status, printed, _ = cli("compare", "two-hop", *arguments, "--out", "out")
    means, differences = printed.split("Paired differences")
    assert (status, "could" in means, "could" in differences) == (0, True, False)
    report = netsim.load_result("out").folder.joinpath("report.html").read_text()
    paired = report[report.index("Each controller less") : report.index("A dot is a run")]
    assert ("Devices served" in paired, "<h3>Most that could be</h3>" in paired.rpartition("<h2")[0]) == (
        True,
        False,
    )


def test_dropped_downlinks_stand_in_the_headline():
    """Class A takes one downlink for each of its 6 uplinks, of the 60 that come; 2 wait in the queue."""
    hungry = device(every("10 min", phase="5 min"), downlink=every("1 min"), queue_limit=2)
    shown = lines(netsim.run(lorawan(d=hungry)).summary)
    assert shown["Downlinks delivered"].startswith("10.3%, 6 of 58 messages; 2 more pending")
    assert shown["Downlinks dropped"] == "52, as 52 queue full"


def test_outages_that_ended_stand_in_the_headline():
    summary = netsim.run(lorawan(d=device(every("10 min")))).summary | {"outages": 3, "uptime": 0.4}
    assert lines(summary)["Outages"] == "3 ended in a restart, devices were on for 40.0% of the time"


def test_results_without_the_shares_still_have_their_headline():
    summary = netsim.run(four_stations(), controller=FirstOnly()).summary
    older = {name: value for name, value in summary.items() if not name.endswith("_share")}
    assert lines(older)["Delivered"] == "100.0%, 10 of 10 messages; 30 more pending, which is 75.0% of all"
