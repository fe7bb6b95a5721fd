"""Each controller and each field of the results is described where a reader would look for it."""

import re

import pytest

import netsim
from netsim.scenarios.bundle import bundled
from netsim.scenarios.registry import KINDS
from support.manual import DOCS, quoted_in


@pytest.mark.parametrize("kind", list(KINDS))
def test_every_controller_is_documented_with_its_kind(kind):
    folder = DOCS / "models" / kind
    pages = (
        folder.glob("*.md") if folder.is_dir() else DOCS.glob(f"models/slotted/{kind.replace('_', '-')}*.md")
    )
    assert set(KINDS[kind].part("controllers").CONTROLLERS) <= quoted_in(*pages)


@pytest.mark.slow
@pytest.mark.parametrize("name", list(bundled()))
def test_every_bundled_scenario_runs_and_its_fields_are_documented(name):
    result = netsim.run(name, trace=True)
    assert result.summary["delivered"] > 0
    fields = {*result.summary, *result.devices, *result.access_points, *result.timeline, *result.packets}
    fields |= {*result.messages, *result.links, *([] if result.watched is None else result.watched)}
    fields = {re.sub(r"^firmware_v2_", "firmware_NAME_", field) for field in fields}
    kind = result.summary["kind"]
    pages = "run", "traces", kind if kind in ("lorawan", "nbiot") else "slotted"
    missing = fields - quoted_in(*(DOCS / "reference" / "results" / f"{page}.md" for page in pages))
    assert {field for field in missing if not re.match(r"lost_|devices_sf", field)} == set()
