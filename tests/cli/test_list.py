"""`netsim list`: an overview that fits a screen or two, and topics that describe every name in it."""

import re

import pytest

from netsim.models.energy.battery_presets import CELLS
from netsim.models.energy.radio_profiles import PROFILES
from netsim.models.nbiot.modules import MODULES
from netsim.papers.catalogue import papers
from netsim.scenarios.bundle import bundled, headline
from netsim.scenarios.plugins import loader
from netsim.scenarios.registry import KINDS

pytestmark = pytest.mark.slow
NAMES = {
    "scenarios": [*bundled()],
    "controllers": [name for kind in KINDS for name in loader.built_in(kind)],
    "protocols": [name for kind in KINDS.values() for name in kind.protocols],
    "hardware": [*PROFILES, *MODULES, "custom"],
    "cells": ["ideal", *CELLS],
    "papers": [*papers()],
}


@pytest.fixture(autouse=True)
def _eighty_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def described(listing):
    """The names that have a description beside them."""
    return re.findall(r"^  (\S+)  +\S", listing, re.MULTILINE)


def test_the_overview_fits_fifty_lines_and_has_every_name_and_topic(cli):
    status, listing, _ = cli("list")
    lines = listing.splitlines()
    assert status == 0
    assert len(lines) <= 50
    assert max(map(len, lines)) <= 80
    assert {name for names in NAMES.values() for name in names} <= set(re.split(r"[\s,]+", listing))
    assert lines[-1].strip().split(", ") == list(NAMES)


@pytest.mark.parametrize("topic", NAMES)
def test_a_topic_describes_each_of_its_names_and_no_other(cli, topic):
    status, listing, _ = cli("list", topic)
    assert status == 0
    assert sorted(described(listing)) == sorted(NAMES[topic])


def test_descriptions_are_whole(cli):
    scenarios, cells = (" ".join(cli("list", topic)[1].split()) for topic in ("scenarios", "cells"))
    assert all(headline(path) in scenarios for path in bundled().values())
    assert all(cell.source in cells for cell in CELLS.values())


def test_a_network_kind_is_a_topic_in_any_spelling(cli):
    assert described(cli("list", "NBIOT")[1]) == ["nbiot-meters", "nbiot-storm", "fifo", "round_robin"]
    assert described(cli("list", "random-access")[1])[-3:] == ["slotted_aloha", "crdsa", "irsa"]


def test_installed_controllers_are_listed(cli, monkeypatch):
    monkeypatch.setattr(loader, "installed", lambda: {"mine": "my_package:Mine"})
    assert re.search(r"installed +mine", cli("list")[1])
    assert re.search(r"Installed controllers\n  mine  my_package:Mine", cli("list", "controllers")[1])


@pytest.mark.parametrize(
    ("topic", "remedy"),
    [
        ("controler", 'Did you mean "controllers"?'),
        ("lora", 'Did you mean "lorawan"?'),
        ("cr2032", "described by netsim list cells."),
        ("tdma", "netsim list scenarios and netsim list protocols"),
        ("xyz", "Use one of: scenarios, controllers, protocols, hardware, cells, papers, lorawan"),
    ],
)
def test_a_wrong_topic_gets_a_suggestion(cli, topic, remedy):
    status, listing, error = cli("list", topic)
    assert (status, listing) == (2, "")
    assert remedy in error
