"""Speed of the slotted medium and of its controllers. Run by `make bench`."""

import statistics

from yardstick import bare_loop_per_s, show

import netsim


def summaries(name, controller, seeds, **changes):
    scenario = netsim.load(name, {key.replace("__", "."): value for key, value in changes.items()})
    netsim.run(scenario, controller=controller)
    return [netsim.run(scenario, controller=controller, seed=seed).summary for seed in range(1, seeds + 1)]


def decision_ms(runs):
    return 1e3 * sum(run["controller_cpu_s"] for run in runs) / sum(run["decisions"] for run in runs)


def main():
    show("Bare SimPy loop, 1,000 devices", f"{bare_loop_per_s(1000):,.0f} events/s")
    crowd = {"devices__sensors__count": 1000, "access_points__aps__count": 20}
    cases = {
        "ideal signalling, block fading": {"duration": "500 ms"},
        "over the air, fading in every slot": {
            "duration": "27.2 s",
            "network__signalling": "over_the_air",
            "propagation__speed": "1 m/s",
        },
    }
    for label, changes in cases.items():
        runs = summaries("multi-ap", "equal_nearest", 5, **crowd, **changes)
        frame_ms = statistics.median(
            1e3 * (run["cpu_s"] - run["controller_cpu_s"]) / run["frames"] for run in runs
        )
        show(f"1,000 devices, 20 APs, {label}", f"{frame_ms:.1f} ms a frame", "20 ms", frame_ms <= 20)

    large = {
        "access_points__aps__count": 70,
        "devices__sensors__count": 200,
        "devices__sensors__min_rate": "1 bit/s/Hz",
    }
    runs = summaries("multi-ap", "max_served", 20, **large)
    served = statistics.fmean(run["mean_served"] for run in runs)
    show("max_served, 70 APs and 200 devices", f"{served:.2f} served", "69.5", served >= 69.5)
    show("  a decision", f"{decision_ms(runs):.1f} ms", "200 ms", decision_ms(runs) < 200)
    runs = summaries("noma", "sco_ca", 20)
    show("sco_ca, a PRB of 36 devices", f"{decision_ms(runs):.1f} ms", "10 ms", decision_ms(runs) < 10)


if __name__ == "__main__":
    main()
