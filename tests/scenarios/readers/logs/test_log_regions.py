"""Which region a log is taken to come from, by its frequencies and by the names that servers write."""

import numpy as np
import pytest

from netsim import InputError
from netsim.models.lorawan.regions import REGIONS
from netsim.scenarios.readers.logs.log_regions import check_region, settle_region
from netsim.scenarios.readers.tabular.cells import Remarks


def grid(first_mhz, count):
    return [first_mhz + 0.2 * i for i in range(count)]


def settled(megahertz, *stated):
    """The region of 1,000 uplinks on channels drawn at random."""
    frequencies_hz = np.random.default_rng(1).choice(np.round(np.array(megahertz) * 1e6), 1000)
    return settle_region(None, set(stated), frequencies_hz, Remarks())


@pytest.mark.parametrize("region", list(REGIONS))
def test_the_default_channels_show_their_region(region):
    assert settled([hz / 1e6 for hz in REGIONS[region].default_channels_hz]) == region


@pytest.mark.parametrize(
    ("megahertz", "region"),
    [
        (grid(867.1, 8), "EU868"),
        (grid(865.1, 8), "EU868"),
        ([865.0625, 865.4025, 865.985, 866.185, 866.385], "IN865"),
        (grid(433.175, 8), "EU433"),
        (grid(486.3, 8), "CN470"),
        (grid(922.1, 7), "KR920"),
        (grid(920.9, 13), "KR920"),
        ([*grid(922.0, 8), 922.1], "AS923"),
        (grid(920.6, 15), "AS923"),
        (grid(921.4, 8), "AS923-2"),
        (grid(916.6, 8), "AS923-3"),
        (grid(917.3, 8), "AS923-4"),
        ([*grid(915.2, 8), 915.9], "AU915"),
        ([*grid(916.8, 8), 917.5], "AU915"),
        (grid(915.2, 16), "AU915"),
        (grid(915.2, 24), "AU915"),
        (grid(915.2, 64), "AU915"),
    ],
)
def test_operators_channels_show_their_region(megahertz, region):
    assert settled(megahertz) == region


@pytest.mark.parametrize(
    "megahertz",
    [
        [*grid(920.0, 8), 920.7],
        [*grid(921.6, 8), 922.3],
        grid(920.0, 16),
        [865.0625, 868.1],
        [921.4, 921.6, 922.1, 922.3],
        grid(503.5, 8),
    ],
    ids=["AU915's fourth", "AU915's fifth", "both", "India and Europe", "two regions", "a newer CN470"],
)
def test_channels_that_leave_a_doubt_need_the_option(megahertz):
    with pytest.raises(InputError, match="Set --region"):
        settled(megahertz)


@pytest.mark.parametrize(
    ("region", "megahertz", "names"),
    [
        ("IN865", 866.1, "in865 IN865 IN_865_867"),
        ("KR920", 922.7, "kr920 KR920 KR_920_923"),
        ("EU433", 434.0, "eu433 EU433 EU_433"),
        ("CN470", 486.3, "cn470_10 CN470 CN_470_510"),
        ("AS923", 922.0, "as923 AS923 AS_923 as923_1 AS_923_925 as923_24ch"),
        ("AS923-2", 922.0, "as923_2 AS923_2 AS_923_2 AS923-2"),
        ("AS923-3", 918.0, "as923_3 AS923_3 AS_923_3"),
        ("AS923-4", 918.0, "as923_4 AS923_4 AS_923_4"),
    ],
)
def test_servers_names(region, megahertz, names):
    for name in names.split():
        assert settled([megahertz], name) == region
        assert f"{region}, as the log states" in notes(megahertz, name)


def notes(megahertz, name):
    remarks = Remarks()
    settle_region(None, {name}, np.array([megahertz * 1e6]), remarks)
    return " ".join(remarks.notes)


def test_a_group_of_as923_counts_only_where_the_frequencies_fit_it():
    assert settled(grid(921.4, 8), "AS_923", "AS_923_2") == "AS923-2"
    assert settled(grid(922.0, 8), "as923_2") == "AS923"
    with pytest.raises(InputError, match="AS923-3 and AS923-4, and a scenario has one"):
        settled([918.0], "as923_3", "as923_4")


def test_a_short_log_of_au915_is_not_mistaken_for_as923_3():
    assert settle_region(None, set(), np.array([916.6e6, 916.8e6] * 5), Remarks()) == "AU915"


def test_a_newer_plan_of_cn470_is_not_mistaken_for_the_old_one():
    with pytest.raises(InputError, match="CN_470_510_26_A, which is not simulated"):
        settled(grid(470.3, 8), "CN_470_510_26_A")


@pytest.mark.parametrize(
    ("given", "region"), [("as923-1", "AS923"), ("AS923_2", "AS923-2"), (" in865", "IN865")]
)
def test_the_option_takes_the_usual_spellings(given, region):
    assert check_region(given) == region
