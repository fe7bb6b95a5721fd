"""The reference of scenario keys is complete, up to date and true."""

import pkgutil
import re
import runpy
from pathlib import Path

import pytest

from netsim.scenarios.fields.section import Section
from netsim.scenarios.keys.descriptions import description_of
from netsim.scenarios.keys.values import Number
from netsim.scenarios.keys.wording import in_words
from netsim.scenarios.registry import KINDS, PROBLEMS
from support.key_trials import at, changed, outline_of, settings_of, tables_of, trials

GENERATOR = runpy.run_path(str(Path(__file__).parent / "key_pages" / "generate.py"))


def all_keys():
    return [key for kind in KINDS for _, _, key in GENERATOR["walk"](outline_of(kind), ())]


def sections(base=Section):
    for one in base.__subclasses__():
        if one.__module__.startswith("netsim."):
            yield from (one, *sections(one))


@pytest.mark.slow
def test_the_pages_are_up_to_date():
    stored = {path.name: path.read_text("utf-8") for path in GENERATOR["FOLDER"].iterdir()}
    assert stored == GENERATOR["pages"](), "Run `make keys`."


@pytest.mark.slow
def test_every_key_is_described_in_whole_sentences():
    for name in *(kind.settings for kind in KINDS.values()), *PROBLEMS.values():
        pkgutil.resolve_name(name)
    texts = {
        f"{one.__name__}.{name}": description_of(one, name).text
        for one in sections()
        for name in one.model_fields
    }
    assert len(texts) > 1000
    assert [name for name, text in texts.items() if not re.fullmatch(r"[A-Z\[].+\.", text)] == []


@pytest.mark.slow
def test_a_stated_default_is_what_a_scenario_gets_without_the_key(tmp_path):
    tried, wrong = set(), set()
    for scenario in trials(tmp_path).values():
        network = scenario["network"]
        kind = network["kind"]
        for path, table in tables_of(scenario):
            # A preset replaces the defaults of its cell, as its description says.
            if "battery" in path and "preset" in at(scenario, path[: path.index("battery") + 1]):
                continue
            for key in table.keys:
                case = kind, table.section, key.name, str(key.default), *map(network.get, ("region", "links"))
                if key.default is None or case in tried:
                    continue
                if without := settings_of(changed(scenario, path, key.name, None), kind):
                    tried.add(case)
                    if settings_of(changed(scenario, path, key.name, key.default), kind) != without:
                        wrong.add((kind, *path, key.name))
    assert len(tried) > 500
    assert wrong == set()


@pytest.mark.slow
def test_stated_ranges_and_defaults_of_quantities_can_be_typed_in():
    quantities = [key for key in all_keys() if isinstance(key.value, Number) and key.value.measure]
    assert len(quantities) > 1000
    for key in quantities:
        measure, limits = key.value.measure, dict(key.value.limits)
        if not key.value.among:
            shown = re.fullmatch(r".* (?:from|above) (.+?) (?:and up )?to (.+)", in_words(key.value))
            assert [measure.parse(text) for text in shown.groups()] == [limits["ge"], limits["le"]], key.name
        for text in re.findall(r'`"(-?\d[^"]*)"`', key.description.default):
            assert limits["ge"] <= measure.parse(text) <= limits["le"]


@pytest.mark.parametrize(
    ("page", "key", "facts"),
    [
        ("nbiot", "t3412", '*Value:* a time from 2 s to 9920 h. *Default:* `"310 h"`.'),
        ("nbiot", "max_tones", "*Value:* `1`, `3`, `6` or `12`. *Default:* `12`."),
        ("nbiot", "response_window", "*Default:* `10` in `level0`, and `8` in `level1` and `level2`."),
        ("lorawan", "rx2_frequency", "*Default:* the region's."),
        ("lorawan", "nb_trans", "*Value:* a whole number from 1 to 15. *Default:* `1`."),
        ("nodes", "clock_drift", '*Value:* a clock drift from 0 ppm to 100000 ppm. *Default:* `"0 ppm"`.'),
        ("scenario", "exponent", "*Value:* a number above 0 and up to 10. *Required.*"),
        ("traffic", "traffic", "*Value:* a table, or a list of up to 16 of them. *Required.*"),
    ],
)
def test_keys_are_shown_as_a_user_writes_them(page, key, facts):
    items = (GENERATOR["FOLDER"] / f"{page}.md").read_text("utf-8").replace("\n  ", " ").splitlines()
    (item,) = (line for line in items if line.startswith(f"- **`{key}`**"))
    assert item.endswith(facts)
