import pytest

import netsim
from support.manual import DOCS, quoted_in


@pytest.mark.slow
def test_every_field_and_column_is_documented():
    plan, risk = netsim.plan("rooftops", "roofs", check_seeds=2), netsim.risk("rooftops", 1)
    common = netsim.run("rooftops", overrides={"duration": "1 h"}).summary
    for page, result, nested in ("planning", plan, plan.summary["check"]), ("risk", risk, {}):
        quoted = quoted_in(DOCS / "guides" / "real-networks" / f"{page}.md")
        fields = {*result.summary, *nested} - {*common}
        fields |= {column for table in result.TABLES for column in getattr(result, table)}
        assert {field for field in fields - quoted if not field.startswith("dropped_")} == set()
