"""What a newcomer is likely to type is understood, or else refused with its real cause."""

import json

import pytest

from netsim.cli.options import decibels_of, share_of


def test_shares_and_decibels_may_have_their_units():
    assert [share_of("--share", text) for text in ("0.999", "99.9%", "99.9 %")] == [0.999] * 3
    assert [decibels_of("--margin", text) for text in ("-5", "-5dB", "-5 dB")] == [-5] * 3


@pytest.mark.slow
def test_a_percentage_reaches_the_study(cli):
    arguments = "--target", "95%", "--seeds", 1, "--jobs", 1, "--set", "duration=1 h", "--json", "--no-report"
    status, printed, _ = cli("risk", "rooftops", *arguments)
    assert (status, json.loads(printed)["target"]) == (0, 0.95)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("risk town --target most", '--target: "most" will not do. Write it like 0.9 or 90%.'),
        ("plan rooftops --candidates roofs --share all", '--share: "all" will not do.'),
        ("plan rooftops --candidates roofs --margin 5dBm", '--margin: "5dBm" will not do.'),
        ("lifetime town --margin some", '--margin: "some" will not do.'),
        ("check town --set devices.meter.count=10", "own are: meters, doors."),
        ("check town --set gateways.roof.height=9m", 'a new group, "roof"'),
        ("check nbiot-storm --set base_stations.masts.height=9m", "own are: mast."),
        ("check town --set watch=meters-12", "is not a list. Write the items in square brackets"),
    ],
)
def test_a_slip_is_named(command, words, cli):
    status, _, errors = cli(*command.split())
    assert status == 2
    assert words in errors


def test_a_fault_in_a_group_of_the_file_blames_no_override(cli):
    status, _, errors = cli("check", "town", "--set", "devices.meters.traffic=")
    assert (status, "new group" in errors) == (2, False)
