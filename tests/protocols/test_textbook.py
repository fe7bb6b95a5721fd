"""The shipped protocols against their closed forms. S is delivered and G offered frames for each airtime."""

import ast
import math

import pytest

import netsim
from support import ROOT

AIRTIME_S = 0.370688

PROTOCOL_FILES = sorted((ROOT / "netsim/protocols").rglob("*.py"))


def throughput(load, protocol, radius="300 m", **options):
    changes = {
        "traffic.period": f"{200 * AIRTIME_S / load} s",
        "protocol": protocol,
        "protocol_options": options,
        "placement.radius": radius,
    }
    overrides = {f"devices.nodes.{key}": value for key, value in changes.items()}
    summary = netsim.run("channel-access", overrides=overrides | {"duration": "1 h"}).summary
    return summary["delivered"] * AIRTIME_S / summary["simulated_s"]


@pytest.mark.slow
@pytest.mark.parametrize("protocol", [None, f"{ROOT}/tests/protocols/macs.py:Aloha"], ids=["lorawan", "own"])
def test_pure_aloha_peaks_at_one_over_two_e(protocol):
    found = {load: throughput(load, protocol) for load in (0.2, 0.5, 1.2)}
    assert found == pytest.approx({load: load * math.exp(-2 * load) for load in found}, abs=0.01)
    assert max(found.values()) == found[0.5] == pytest.approx(1 / (2 * math.e), abs=0.01)


@pytest.mark.slow
def test_slotted_aloha_peaks_at_one_over_e():
    found = {load: throughput(load, "slotted_aloha", guard_s=0) for load in (0.5, 1, 2)}
    assert found == pytest.approx({load: load * math.exp(-load) for load in found}, abs=0.012)
    assert max(found.values()) == found[1] == pytest.approx(1 / math.e, abs=0.012)


@pytest.mark.slow
@pytest.mark.parametrize(("load", "a"), [(1, 0.01), (2, 0.2)])
def test_carrier_sense_follows_kleinrock_and_tobagi(load, a):
    found = throughput(load, "listen_before_talk", attempts=1, sense_s=0, turnaround_s=a * AIRTIME_S)
    idle = math.exp(-a * load)
    assert found == pytest.approx(load * idle / (load * (1 + 2 * a) + idle), abs=0.012)


@pytest.mark.slow
def test_hidden_nodes_take_away_the_gain_of_listening():
    # At -110 dBm a device hears 1,260 m; the gateway hears SF10 from 7.9 km.
    near, far = (throughput(0.5, "listen_before_talk", radius) for radius in ("300 m", "7 km"))
    aloha = 0.5 * math.exp(-1)
    assert near > 0.48
    assert aloha - 0.01 < far < aloha + 0.02


@pytest.mark.parametrize(
    "path", [one for one in PROTOCOL_FILES if one.stem != "__init__"], ids=lambda path: path.stem
)
def test_ours_use_the_public_interface_alone(path):
    nodes = list(ast.walk(ast.parse(path.read_text())))
    ours = {node.module for node in nodes if isinstance(node, ast.ImportFrom) and "netsim" in node.module}
    assert ours
    assert all(module.startswith("netsim.protocols") for module in ours)
    attributes = [node.attr for node in nodes if isinstance(node, ast.Attribute)]
    assert not [name for name in attributes if name.startswith("_") and name != "__init__"]
