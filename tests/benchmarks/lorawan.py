"""Speed and memory of LoRaWAN on both engines, and the cost of a first run. Run by `make bench`.

The arguments `first_run`, `whole_commands`, `traced_memory`, `multicast`, `processes`, `fleet`, `steering` and
`measured_links` choose among its parts.
"""

import math
import os
import statistics
import tempfile
import time

import numpy as np
import pandas as pd
from yardstick import bare_loop_per_s, command_cost, run_parts, show

import netsim
from support import city


def speed(engine, devices, duration):
    """Medians of five pairs, each timed back to back so that both meet the same noise."""
    pairs = []
    for _ in range(5):
        summary = netsim.run(city(devices) | {"duration": duration}, engine=engine).summary
        pairs.append((summary["transmissions"] / summary["cpu_s"], bare_loop_per_s(devices)))
    ours, bare = map(statistics.median, zip(*pairs, strict=True))
    show(f"City, {devices:,} devices, {engine}", f"{ours:,.0f} uplinks/s, beside a bare loop of {bare:,.0f}")
    return ours, statistics.median(mine / theirs for mine, theirs in pairs)


def hourly(gateways, duration):
    """The city's cell over and over: a gateway and 1000 hourly devices with batteries for each 129 km2."""
    scenario, spacing_m = city(1000 * gateways) | {"duration": duration}, 6400 * math.sqrt(math.pi)
    scenario["devices"]["meters"] |= {
        "traffic": {"model": "periodic", "period": "1 h", "payload": "19 B"},
        "battery": {"preset": "ER14505"},
        "hardware": {"profile": "sx1276", "sleep_current": "2 uA"},
    }
    if gateways > 1:
        side = {"shape": "square", "side": f"{spacing_m * math.sqrt(gateways)} m"}
        scenario["devices"]["meters"]["placement"] = side
        grid = {
            "positions_m": None,
            "count": gateways,
            "placement": {"shape": "grid", "spacing": f"{spacing_m} m"},
        }
        scenario["gateways"]["mast"] |= grid
    return scenario


def first_run():
    """`netsim run town` from an empty cache, which is mostly compiling."""
    with tempfile.TemporaryDirectory() as cache:
        _, cpu_s, peak_mb, _ = command_cost("town", env=os.environ | {"NETSIM_CACHE_DIR": cache})
    bare = bare_loop_per_s(1000)
    show(
        "netsim run town, first run",
        f"{cpu_s:.1f} CPU s and {peak_mb:.0f} MB, beside a bare loop of {bare:,.0f}",
    )


def whole_commands():
    command_cost("town")
    wall_s = command_cost("town")[0]
    show("netsim run town, repeated", f"{wall_s:.1f} s", "under 15 s", wall_s < 15)
    for duration in ("2 h", "1 d"):
        peak_mb = command_cost(city(10_000) | {"duration": duration}, "--engine", "process")[2]
        show(
            f"Peak memory, 10,000 processes for {duration}",
            f"{peak_mb:.0f} MB",
            "under 500 MB",
            peak_mb < 500,
        )

    decade = hourly(1, "10 years") | {"controller": {"name": "adr", "frame": "6 h"}}
    _, cpu_s, peak_mb, summary = command_cost(decade, "--no-report")
    found = f"{cpu_s:.0f} CPU s and {peak_mb:.0f} MB for {summary['transmissions']:,} uplinks"
    show(
        "1,000 hourly devices under ADR for ten years", found, "180 s, 500 MB", cpu_s < 180 and peak_mb < 500
    )
    (*_, small_mb, small), (_, cpu_s, peak_mb, large) = (
        command_cost(hourly(n, "1 d"), "--no-report") for n in (10, 100)
    )
    found = f"{cpu_s:.0f} CPU s and {peak_mb:.0f} MB"
    show("100,000 devices and 100 gateways for a day", found, "60 s, 2 GB", cpu_s < 60 and peak_mb < 2048)
    times, memory = large["cpu_s"] / small["cpu_s"], peak_mb / small_mb
    found = f"{times:.1f} times the simulation's time, {memory:.1f} times the memory"
    show("  over a tenth of each", found, "15", max(times, memory) <= 15)


def measured_links():
    """Loading five measured links for each of 100,000 devices, and a field of shadowing over all their pairs."""
    rng, count, scenario = np.random.default_rng(1), 500_000, hourly(100, "1 h")
    ids = {
        "device": [f"meters-{row // 5}" for row in range(count)],
        "gateway": [f"mast-{row % 100}" for row in range(count)],
    }
    ranges = {"loss_db": (100, 150), "spread_db": (1, 3), "erasure_rate": (0, 0.1)}
    ranges |= {f"{mhz} MHz": (-3, 3) for mhz in (868.1, 868.3, 868.5)}
    links = pd.DataFrame(ids | {name: rng.uniform(*ends, count).round(2) for name, ends in ranges.items()})
    with tempfile.TemporaryDirectory() as folder:
        links.to_csv(path := os.path.join(folder, "links.csv"), index=False)
        for label, most_s in ("Loading 500,000 measured links", 8), ("  again", 0.5):
            start_s = time.process_time()
            netsim.load(scenario, {"measured_links.file": path})
            cpu_s = time.process_time() - start_s
            show(label, f"{cpu_s:.2f} CPU s", f"{most_s} s", cpu_s < most_s)
    layout = netsim.load(
        scenario, {"propagation.shadowing": "8 dB", "propagation.shadowing_distance": "100 m"}
    ).layout
    layout.gain_db(slice(1))
    start_s = time.process_time()
    pairs = sum(gain_db.size for _, gain_db in layout.gain_blocks_db(slice(0, len(layout.devices))))
    show(f"Gains of {pairs:,} pairs under correlated shadowing", f"{time.process_time() - start_s:.1f} CPU s")


def processes():
    small, ratio = speed("process", 1000, "12 h")
    show("  over the bare loop", f"{ratio:.3f}", "0.1", ratio >= 0.1)
    large, _ = speed("process", 10_000, "2 h")
    show("  over the rate at 1,000 devices", f"{large / small:.2f}", "0.5", large / small >= 0.5)


def fleet():
    _, ratio = speed("fleet", 1000, "60 d")
    show("  over the bare loop", f"{ratio:.2f}", "5", ratio >= 5)


def steering():
    """What stepping, outages, movement and traces cost on the fleet path, and whether traces stay out of memory."""

    def rate(label, changes, stops=0, **options):
        sim, started_s = (
            netsim.Simulation(city(), overrides=changes, engine="fleet", **options),
            time.process_time(),
        )
        for stop in range(stops):
            sim.run(until=sim.scenario.duration_s * stop / stops)
            assert sim.devices["meters-3"].working
        uplinks = sim.run().summary["transmissions"]
        if label:
            found = f"{uplinks / (time.process_time() - started_s):,.0f} uplinks/s"
            show(f"City, {label}", f"{found}, beside a bare loop of {bare_loop_per_s(1000):,.0f}")

    days = {"duration": "30 d"}
    outages = {"gateways.mast.outages": [{"start": f"{day} d", "stop": f"{day}.1 d"} for day in range(30)]}
    churn = {"devices.meters.churn": {"present": "20 h", "absent": "4 h"}}
    walking = {"duration": "6 h", "devices.meters.mobility": {"speed": "1 m/s"}}
    rate("", outages | churn | walking | {"duration": "3 h"}, stops=2, trace=True)
    rate("left alone", days)
    rate("paused and read every hour", days, stops=720)
    rate("with an outage every day", days | outages)
    rate("each device leaving once a day", days | churn)
    rate("traced", days, trace=True)
    rate("all devices moving", walking)


def traced_memory():
    for duration in "5 d", "50 d":
        _, _, peak_mb, summary = command_cost(city() | {"duration": duration}, "--trace", "--no-report")
        show(f"Peak memory, traced for {duration}", f"{peak_mb:.0f} MB for {summary['generated']:,} messages")


def multicast():
    """An image of 100 kB to 1,000 devices under fading, and a day of 1,000 devices in class B."""
    keys = "firmware_updates.v2"
    command_cost("firmware-update", "--no-report")
    fleet = ["devices.meters.count=1000", f"{keys}.size=100 kB", f"{keys}.redundancy=0.3", "duration=4 d"]
    cases = {
        "class C at SF9": [],
        "class B at SF9": [f"{keys}.device_class=B"],
        "class B at SF12": [f"{keys}.device_class=B", f"{keys}.spreading_factor=12"],
    }
    for label, changes in cases.items():
        sets = [word for change in (*fleet, *changes) for word in ("--set", change)]
        command_cost("firmware-update", *sets, "--set", "duration=1 h", "--no-report")
        _, cpu_s, peak_mb, summary = command_cost("firmware-update", *sets)
        found = f"{cpu_s:.1f} CPU s and {peak_mb:.0f} MB, of which {summary['cpu_s']:.1f} s simulate"
        completed = summary["firmware_updates"]["v2"]["completed"]
        found += f"; {completed:,} complete; bare loop {bare_loop_per_s(1000):,.0f}"
        show(f"100 kB to 1,000 devices, {label}", found, "120 s", cpu_s < 120)
    summary = netsim.run("valves", overrides={"devices.valves.count": 1000, "duration": "1 d"}).summary
    show("1,000 class B devices for a day", f"{summary['cpu_s']:.1f} CPU s")


if __name__ == "__main__":
    # The commands come first, while this process is small: a child's peak memory starts from its parent's.
    run_parts(
        [first_run, whole_commands, traced_memory, multicast, processes, fleet, steering, measured_links]
    )
