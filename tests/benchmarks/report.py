"""The cost of the report of 10,000 devices, with a trace, in each kind of network: python tests/benchmarks/report.py

Name `kinds` or `beyond` to run only that part. The times in a browser need Chromium.
"""

import contextlib
import tempfile
import time
from pathlib import Path

from yardstick import NETSIM, bare_loop_per_s, process_cost, run_parts, show

import netsim
from support import browser
from support.report_cases import KINDS, traced_run


def response_s(chromium, folder):
    """Seconds from opening the page until it has drawn everything, and has answered a search and a choice."""
    started_s = time.monotonic()
    report = browser.Report(chromium, folder)
    area = report["node_map"]
    area.part("search").fill("-12")
    area.part("search").press("Enter")
    assert area.drawn("chosen", "x")
    taken_s = time.monotonic() - started_s
    assert not report.faults, report.faults
    report.page.close()
    return taken_s


def measure(label, folder, chromium, targets):
    cpu_s, _ = process_cost(*NETSIM, "report", folder)
    size_mb = (folder / "report.html").stat().st_size / 1e6
    figures = {"netsim report, CPU s": (cpu_s, 10), "page, MB": (size_mb, 15)}
    if chromium:
        figures["responds after, s"] = response_s(chromium, folder), 3
    for what, (value, most) in figures.items():
        show(f"{label}: {what}", f"{value:.1f}", most if targets else "", value <= most)


def kinds(chromium):
    for kind in KINDS:
        with tempfile.TemporaryDirectory() as folder:
            result = traced_run(kind, 10_000, folder, report=False)
            measure(f"{kind}, {len(result.devices):,} devices", Path(folder), chromium, targets=True)


def beyond(chromium):
    """Past every limit of the page: in devices, in frames and in watched devices."""
    changes = {
        "devices.meters.count": 100_000,
        "duration": "2 d",
        "watch": [f"meters-{one}" for one in range(1000)],
    }
    with tempfile.TemporaryDirectory() as folder:
        result = netsim.run("town", overrides=changes, trace=True, out=folder, report=False)
        label = f"{len(result.devices):,} devices, {result.summary['transmissions']:,} uplinks"
        measure(label, Path(folder), chromium, targets=False)


if __name__ == "__main__":
    show("Bare SimPy loop, events a CPU second", f"{bare_loop_per_s(10_000):,.0f}")
    if not browser.find_chromium():
        print(f"The page is not opened: {browser.MISSING}.")
    with browser.chromium() if browser.find_chromium() else contextlib.nullcontext() as started:
        run_parts([kinds, beyond], started)
