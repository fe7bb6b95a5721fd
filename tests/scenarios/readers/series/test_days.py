"""Sunless days in a weather file, against the sun's course as astronomy gives it."""

import datetime
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

from netsim.scenarios.loading import load
from netsim.scenarios.readers.series.days import day_name, sunless_warnings
from support import device, lorawan

NEW_YEAR = datetime.datetime(2001, 1, 1)
DAY_S = 86_400


def sunshine(latitude, days=365, noon_h=12):
    """Hourly W/m2 from 1 January: Haurwitz's clear sky, of which each day's clouds pass 10 to 100%."""
    hours = np.arange(24 * days) + 0.5
    tilt = np.radians(-23.44 * np.cos(2 * np.pi * (hours / 24 + 10) / 365))
    place, turn = np.radians(latitude), np.radians(15 * (hours - noon_h))
    height = np.maximum(np.sin(place) * np.sin(tilt) + np.cos(place) * np.cos(tilt) * np.cos(turn), 1e-9)
    return 1098 * height * np.exp(-0.057 / height) * np.random.default_rng(1).uniform(0.1, 1, days).repeat(24)


def darkened(values, *days, shift_h=0):
    """Days count from 1."""
    for day in days:
        values[24 * (day - 1) + shift_h : 24 * day + shift_h] = 0
    return values


def warned(values, start=NEW_YEAR):
    return " ".join(sunless_warnings(start, 3600.0 * np.arange(len(values) + 1), values))


@pytest.mark.parametrize(
    ("days", "words"),
    [
        ([137, 138], "17 May and 18 May."),
        ([1], "1 January."),
        ([32, *range(356, 366)], "1 February; 22 December to 31 December."),
        ([60, 100, 101, 200, 300], "1 March; 10 April and 11 April; 19 July; and more, 5 days in all."),
    ],
)
def test_sunless_days_are_named(days, words):
    assert f"no sun on {words}" in warned(darkened(sunshine(45), *days))


def test_a_sunless_day_is_found_when_it_spans_midnight_in_the_files_time():
    assert "no sun on 17 May." in warned(darkened(sunshine(35, noon_h=22), 137, shift_h=10))


def test_the_whole_of_a_hole_is_told_though_it_begins_and_ends_by_day():
    values = sunshine(45)
    values[135 * 24 + 13 : 138 * 24 + 10] = 0
    assert "no sun on 17 May and 18 May. It is dark for 69 h on end, from 16 May." in warned(values)


def test_a_sensors_offset_hides_no_hole():
    assert "no sun on day 20." in warned(darkened(sunshine(45), 20) + 1, start=None)


@pytest.mark.parametrize("latitude", [0, 45, 60, 65, 67, 70, 78, 85, 90, -70, -78, -90])
def test_cloud_and_polar_night_are_no_holes(latitude):
    assert not warned(sunshine(latitude))


def test_a_hole_in_the_polar_summer_is_one():
    assert "no sun on 1 July." in warned(darkened(sunshine(78), 182))


@pytest.mark.parametrize(("lamps_w_m2", "weeks"), [(3, 1), (3, 52), (150, 2), (150, 52)])
def test_lamps_that_are_off_at_weekends_are_no_holes(lamps_w_m2, weeks):
    hours = np.arange(168 * weeks)
    working = (hours % 168 < 120) & (abs(hours % 24 - 13) < 5)
    assert not warned(darkened(lamps_w_m2 * working.astype(float), 122, *range(358, 365)))


def test_a_day_is_named_by_its_place_in_the_repeating_trace():
    assert day_name(NEW_YEAR, 365 * DAY_S, (365 + 137.5) * DAY_S) == "18 May"
    assert day_name(datetime.datetime(2023, 12, 31, 18), 730 * DAY_S, 60 * DAY_S) == "29 February 2024"
    assert day_name(None, 7 * DAY_S, 9.5 * DAY_S) == "day 3"


@pytest.mark.parametrize("command", ["check", "run", "lifetime"])
def test_every_command_names_the_sunless_days_of_a_file(cli, command):
    hours = pd.date_range("2023-05-10", periods=14 * 24, freq="h")
    values = darkened(sunshine(45), 137, 138)[129 * 24 :][: len(hours)]
    pd.DataFrame({"time": hours, "irradiance (W/m2)": values}).to_csv("sun.csv", index=False)
    panel = {"model": "solar", "file": "sun.csv", "area": "10 cm2", "efficiency": 0.1}
    Path("one.toml").write_text(
        tomli_w.dumps(lorawan(one=device([], battery={"capacity": "9 J"}, harvester=panel)))
    )
    options = {"check": [], "run": ["--no-report"], "lifetime": ["--no-report", "--no-reruns", "--json"]}
    status, printed, warned = cli(command, "one.toml", *options[command])
    assert status == 0
    assert "no sun on 17 May and 18 May." in warned
    if command == "lifetime":
        assert json.loads(printed)["notes"] == list(load("one.toml").notes) != []
