"""The algorithms of Tung et al. as they are printed, beside the repaired forms that the tables use."""

from collections.abc import Iterator

from netsim.papers.findings import BarPlot, Finding, TableRow, series_of
from netsim.papers.runs import Runs
from netsim.papers.tung.experiments import DIF, PRINTED, PRINTED_FORMS, PRINTED_TREE, TREE, as_printed
from netsim.papers.tung.metrics import AXIS, QUANTITY, RATE, SCALE, SERVED

SOURCE = "Printed and repaired algorithms"
NODES = "recorded_tree_nodes"
_TABLE_II = {SERVED: (6.3, 5.9), RATE: (7.1, 6.4)}


def printed_forms(runs: Runs) -> Iterator[Finding]:
    """Yield what each printed form serves and carries, and how often it overdraws a budget."""
    caption = (
        "5x15. The groups name the algorithms that run as printed. Powers that overdraw a budget are all lowered "
        "by one factor before they are sent."
    )
    for metric, stated in _TABLE_II.items():
        groups: dict[str, list[TableRow]] = {}
        for form in ("none", *PRINTED_FORMS):
            groups[form] = []
            for method, value in zip(DIF, stated, strict=True):
                label = method if form == "none" else as_printed(method, form)
                measured = runs.mean(PRINTED, label, metric).scaled(SCALE[metric])
                # Only the wholly printed form claims to be the method behind Table II.
                published = value if len(PRINTED_FORMS.get(form, ())) > 1 else None
                quantity = f"5x15, {QUANTITY[metric]}, printed: {form}"
                groups[form].append(TableRow(SOURCE, quantity, method, published, measured))
            yield from groups[form]
        yield BarPlot(SOURCE, AXIS[metric], "Algorithms as printed", AXIS[metric], series_of(groups), caption)
    for name, metric, scale in (
        ("served before lowering", "recorded_served_as_planned", 1),
        ("drops over a budget (%)", "recorded_over_budget", 100),
    ):
        for form in PRINTED_FORMS:
            for method in DIF:
                measured = runs.mean(PRINTED, as_printed(method, form), metric).scaled(scale)
                yield TableRow(SOURCE, f"5x15, {name}, printed: {form}", method, None, measured)
    for at in TREE.points:
        for method in ("modified_bb", PRINTED_TREE):
            yield TableRow(SOURCE, f"{at}, served", method, None, runs.mean(TREE, method, SERVED, at))
        yield TableRow(
            SOURCE, f"{at}, nodes tested", PRINTED_TREE, None, runs.mean(TREE, PRINTED_TREE, NODES, at)
        )
