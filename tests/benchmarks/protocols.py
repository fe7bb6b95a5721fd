"""Speed and memory of protocols on the LoRa medium. Run by `make bench`.

The arguments `flooding` and `actions` choose among its parts.
"""

import math

from yardstick import bare_loop_per_s, command_cost, run_parts, show

import netsim


def mesh(nodes):
    """Flooding nodes for an hour, at 1 a square kilometre with about 10 in range, and a gateway for each 25."""
    side_km, across = math.sqrt(nodes), round(math.sqrt(nodes / 25))
    grid = {"shape": "grid", "spacing": f"{side_km / across} km"}
    return netsim.load(
        "flood",
        {
            "gateways.edge": {"count": across**2, "placement": grid, "height": "1.5 m"},
            "devices.mesh.count": nodes,
            "devices.mesh.placement": {"shape": "square", "side": f"{side_km} km"},
            "devices.mesh.protocol_options.hop_limit": 3,
        },
    ).resolved()


def flooding():
    command_cost("flood", "--no-report")
    for nodes in 100, 1000:
        _, _, peak_mb, summary = command_cost(mesh(nodes), "--no-report")
        frames, cpu_s = summary["transmissions"], summary["cpu_s"]
        found = f"{cpu_s:.1f} CPU s for {frames:,} frames, {1e6 * cpu_s / frames:.0f} us each"
        show(
            f"{nodes:,} flooding nodes for an hour",
            f"{found}, beside a bare loop of {bare_loop_per_s(nodes):,.0f}",
        )
        show("  delivered", f"{summary['delivered_share']:.1%}")
        show("  peak memory", f"{peak_mb:.0f} MB", "under 1 GB", peak_mb < 1024)


def actions():
    for name in "channel-access", "tdma":
        netsim.run(name)
        summary = netsim.run(name, overrides={"duration": "4 h"}).summary
        found = f"{summary['transmissions'] / summary['cpu_s']:,.0f} frames/s"
        show(f"{name} for 4 h", f"{found}, beside a bare loop of {bare_loop_per_s(100):,.0f}")


if __name__ == "__main__":
    run_parts([flooding, actions])
