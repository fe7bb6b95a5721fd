"""What seasons, ageing and a buffer cost a long run. Run by `make bench`.

An argument such as "1 year" shortens the ten years.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from yardstick import bare_loop_per_s, show

import netsim
from support import city

DEVICES = 1000


def cpu_s(battery, duration, **keys):
    scenario = city(DEVICES) | {"duration": duration}
    scenario["devices"]["meters"] |= keys | {
        "traffic": {"model": "periodic", "period": "1 h", "payload": "19 B"},
        "hardware": {"profile": "sx1276", "sleep_current": "2 uA"},
        # Large enough for every device to last, so that all runs make the same uplinks.
        "battery": battery | {"capacity": "30 Ah", "self_discharge_per_year": 0.01},
    }
    netsim.run(scenario | {"duration": "2 d"})
    summary = netsim.run(scenario).summary
    assert summary["outages"] == 0
    return summary["cpu_s"], summary["transmissions"]


def main(duration="10 years"):
    hours = np.arange(8760)
    celsius = 10 - 15 * np.cos(2 * np.pi * hours / 8760) - 5 * np.cos(2 * np.pi * hours / 24)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "year.csv")
        file.write_text("time (h),temperature (degC)\n" + "".join(map("{},{:.2f}\n".format, hours, celsius)))
        seasons = {"temperature_file": str(file)}
        cases = {
            "Seasons and ageing": ({"preset": "Li-ion"}, {"preset": "NMC-18650"} | seasons, 2),
            "Seasons and a buffer": ({"preset": "ER14505"}, {"preset": "ER14505+HPC1520"} | seasons, None),
        }
        for name, (plain, varying, most) in cases.items():
            (before_s, uplinks), (after_s, _) = cpu_s(plain, duration), cpu_s(varying, duration)
            ratio = after_s / before_s
            measured = (
                f"{after_s:.1f} CPU s against {before_s:.1f}, {ratio:.2f} times, for {uplinks:,} uplinks"
            )
            target = f"{most} times" if most else ""
            show(f"{name}, {DEVICES:,} hourly devices, {duration}", measured, target, ratio <= (most or 0))
    show("Bare SimPy loop", f"{bare_loop_per_s(DEVICES):,.0f} uplinks/s")


if __name__ == "__main__":
    main(*sys.argv[1:])
