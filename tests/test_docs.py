"""The manual's examples run, and its reference leaves nothing out."""

import re
import shlex
import subprocess
import sys
import typing

import pytest

import netsim
from netsim.scenarios.bundle import bundled
from netsim.scenarios.registry import KINDS
from netsim.scenarios.schema.section import Section
from support import ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
QUOTED = {
    word
    for page in PAGES
    for span in re.findall(r"`([^`\n]+)`", page.read_text())
    for word in re.findall(r"\w+", span)
}


def examples(page):
    return [
        block for block in BLOCK.findall(page.read_text()) if block[1] or block[0] in ("console", "python")
    ]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    for language, title, text in examples(page):
        finished = []
        if title:
            (tmp_path / title).write_text(text)
        elif language == "python":
            finished = [
                subprocess.run([sys.executable, "-c", text], cwd=tmp_path, capture_output=True, text=True)
            ]
        else:
            lines = [
                line.removeprefix("$ netsim") for line in text.splitlines() if line.startswith("$ netsim")
            ]
            finished = [command(*shlex.split(line), cwd=tmp_path) for line in lines]
        for process in finished:
            assert process.returncode == 0, process.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Section):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from keys_of(field.annotation)
    for inner in typing.get_args(annotation):
        yield from keys_of(inner)


@pytest.mark.parametrize("kind", list(KINDS))
def test_every_key_and_controller_is_documented(kind):
    names = {*keys_of(KINDS[kind].part("settings")), *KINDS[kind].part("controllers").CONTROLLERS}
    assert len(names) > 40
    assert names - QUOTED == set()


@pytest.mark.parametrize("name", list(bundled()))
def test_every_bundled_scenario_runs_and_its_fields_are_documented(name):
    result = netsim.run(name, trace=True)
    assert result.summary["delivered"] > 0
    fields = {*result.summary, *result.devices, *result.access_points, *result.timeline, *result.packets}
    assert {field for field in fields - QUOTED if not re.match(r"lost_|devices_sf", field)} == set()
