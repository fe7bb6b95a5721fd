"""The manual's examples run and print what it shows, and each key is documented where a reader would look."""

import re
import shlex
import subprocess
import sys
import typing

import pytest

import netsim
from netsim.scenarios.bundle import bundled
from netsim.scenarios.fields.section import Section
from netsim.scenarios.registry import KINDS
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
PRINTED_TABLE = re.compile(r"^<!-- printed by the example -->\n\n((?:\|.*\n)+)", re.MULTILINE)
NUMBER = re.compile(r"-?\d+(?:,\d{3})*(?:\.\d+)?")

# Where the keys of each table are documented, as pages or sections of docs/. "" is the top level, and
# "access_points" stands for gateways, base stations and receivers too.
GROUPS = "scenarios#groups-of-nodes data-files#any-file data-files#position-lists"
COMMON_PLACES = {
    "": "scenarios#top-level",
    "origin": "scenarios#top-level",
    "network": "scenarios#network-and-controller",
    "controller": "scenarios#network-and-controller",
    # The keys of fading in time are in every kind's schema, though only slotted kinds use them.
    "propagation": "scenarios#propagation slotted#time",
    "measured_links": "measured-links#keys data-files#any-file",
    "access_points": GROUPS,
    "devices": f"{GROUPS} scenarios#traffic",
    "devices.mobility": "scenarios#movement data-files#any-file data-files#tracks",
    "devices.traffic": "scenarios#traffic",
    "devices.downlink": "scenarios#traffic",
    "devices.hardware": "energy#hardware",
    "devices.battery": "energy#battery batteries data-files#any-file data-files#time-series data-files#temperatures",
    "devices.harvester": "energy#harvester data-files#any-file panels",
}
SLOTTED_PLACES = {
    "network": "slotted#the-frame slotted-batteries#reports-on-demand",
    "controller": "slotted#knowledge",
    "access_points": "slotted#nodes",
    "devices": "slotted#nodes",
    "devices.hardware": "slotted#nodes",
}
KIND_TABLES = "network", "controller", "access_points", "devices", "devices.hardware"
OWN_PLACES = {
    "lorawan": dict.fromkeys(KIND_TABLES, "lorawan#keys class-b#keys regions#listen-before-talk")
    | {"": "lorawan#other-networks firmware-updates#keys", "devices.traffic": "lorawan#confirmation"},
    "nbiot": dict.fromkeys(KIND_TABLES, "nbiot#keys"),
    "multi_ap": dict.fromkeys(("network", "devices"), "slotted#multi_ap"),
    "noma": {"network": "slotted#noma noma-algorithms#imperfect-cancellation"},
    "two_hop": {"network": "two-hop#sub-bands", "access_points": "two-hop#access-points"},
    "multi_access": dict.fromkeys(KIND_TABLES, "multi-access#scenario"),
    "wireless_power": dict.fromkeys(KIND_TABLES, "wireless-power#keys"),
    "random_access": dict.fromkeys(KIND_TABLES, "random-access#keys"),
}
# For each kind: where its controllers are described, and where its results add to results.md.
CONTROLLERS_AND_RESULTS = {
    "lorawan": ("lorawan#controllers", "class-b#results firmware-updates#results"),
    "nbiot": ("nbiot#schedulers", "nbiot#results"),
    "multi_ap": ("multi-ap-algorithms", ""),
    "noma": ("noma-algorithms", ""),
    "two_hop": ("two-hop#controllers", "two-hop#results"),
    "multi_access": ("multi-access#controllers", "multi-access#results"),
    "wireless_power": ("wireless-power#channels", "wireless-power#results"),
    "random_access": ("random-access#controllers", "random-access#results"),
}


def examples(page):
    """Return the page's files, commands and scripts, as matches of language, file name and text."""
    return [one for one in BLOCK.finditer(page.read_text()) if one[2] or one[1] in ("console", "python")]


def assert_table_shows(table, printed):
    """Assert that each printed "label: numbers" is a row of the table, to the digits that the table gives."""
    cells = [row.strip("|").split("|") for row in table.replace("`", "").splitlines()]
    rows = {label.strip(): NUMBER.findall(" ".join(rest)) for label, *rest in cells}
    assert printed
    for line in printed.splitlines():
        label, _, values = line.partition(": ")
        shown = [
            pytest.approx(float(one.replace(",", "")), abs=0.5001 * 10 ** -len(one.partition(".")[2]))
            for one in rows[label]
        ]
        assert [float(one) for one in NUMBER.findall(values)] == shown, line


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path, cli):
    printed = {}
    for example in examples(page):
        language, title, text = example.groups()
        if title:
            (tmp_path / title).write_text(text)
        elif language == "python":
            # A script gets a fresh interpreter, where it is `__main__` and has only its own imports.
            line = [sys.executable, "-X", "utf8", "-c", text]
            process = subprocess.run(line, cwd=tmp_path, capture_output=True, encoding="utf-8")
            assert process.returncode == 0, process.stderr
            printed[example.end()] = process.stdout
        else:
            for arguments in re.findall(r"^\$ netsim (.*)", text, re.MULTILINE):
                status, _, errors = cli(*shlex.split(arguments))
                assert status == 0, errors
    for table in PRINTED_TABLE.finditer(page.read_text()):
        assert_table_shows(table[1], printed[max(end for end in printed if end < table.start())])


def test_the_tables_that_examples_print_are_marked():
    marked = {page.stem for page in PAGES if PRINTED_TABLE.search(page.read_text())}
    assert marked >= {"gymnasium", "nbiot", "nbiot-or-lorawan", "outage-tutorial"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def quoted_in(places):
    """Return the words in backticks in some pages or "page#section"s, subsections included."""
    words = set()
    for place in places.split():
        page, _, anchor = place.partition("#")
        text = BLOCK.sub("", (ROOT / "docs" / f"{page}.md").read_text())
        if anchor:
            sections = re.split(r"^## ", text, flags=re.MULTILINE)
            anchors = ["-".join(re.findall(r"\w+", one.partition("\n")[0].lower())) for one in sections]
            text = sections[anchors.index(anchor)]
        words.update(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))
    return words


def keys_of(annotation, table=()):
    """Yield the path of every key in a schema, without the names of groups."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        for name, field in annotation.model_fields.items():
            path = (*table, field.alias or name)
            yield path
            yield from keys_of(field.annotation, path)
    for inner in typing.get_args(annotation):
        yield from keys_of(inner, table)


def places_for(kind, path):
    """Return where a key may be documented: with its innermost listed table, in common or for this kind."""
    first = "access_points" if path[0] in ("gateways", "base_stations", "receivers") else path[0]
    if first == "access_points" and path[1:-1][:1] in (("battery",), ("harvester",), ("hardware",)):
        first = "devices"
    table = next(one for one in (".".join([first, *path[1:-1][:1]]), first, "") if one in COMMON_PLACES)
    places = [COMMON_PLACES, OWN_PLACES[kind], *[SLOTTED_PLACES] * (kind not in ("lorawan", "nbiot"))]
    return " ".join(one.get(table, "") for one in places)


@pytest.mark.slow
@pytest.mark.parametrize("kind", list(KINDS))
def test_every_key_is_documented_with_its_table_and_kind(kind):
    paths = set(keys_of(KINDS[kind].part("settings")))
    assert len(paths) > 100
    assert sorted(".".join(path) for path in paths if path[-1] not in quoted_in(places_for(kind, path))) == []


@pytest.mark.parametrize("kind", list(KINDS))
def test_every_controller_is_documented_with_its_kind(kind):
    assert set(KINDS[kind].part("controllers").CONTROLLERS) <= quoted_in(CONTROLLERS_AND_RESULTS[kind][0])


@pytest.mark.slow
@pytest.mark.parametrize("name", list(bundled()))
def test_every_bundled_scenario_runs_and_its_fields_are_documented(name):
    result = netsim.run(name, trace=True)
    assert result.summary["delivered"] > 0
    fields = {*result.summary, *result.devices, *result.access_points, *result.timeline, *result.packets}
    fields |= {*result.messages, *result.links, *([] if result.watched is None else result.watched)}
    fields = {re.sub(r"^firmware_v2_", "firmware_NAME_", field) for field in fields}
    missing = fields - quoted_in(f"results {CONTROLLERS_AND_RESULTS[result.summary['kind']][1]}")
    assert {field for field in missing if not re.match(r"lost_|devices_sf", field)} == set()
