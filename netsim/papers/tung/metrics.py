"""The metrics of Tung et al. in the paper's units, read from the runs."""

from collections.abc import Iterator

import pandas as pd

from netsim.engine.run import Run
from netsim.papers.estimates import Estimate
from netsim.papers.experiment import Experiment
from netsim.papers.runs import Runs
from netsim.papers.tung.experiments import BANDWIDTH_HZ, by_size

SERVED, RATE, POWER, CPU = "mean_served", "mean_sum_rate_bps", "mean_power_w", "controller_cpu_s"
SCALE = {SERVED: 1.0, RATE: 1 / BANDWIDTH_HZ, POWER: 1e3, CPU: 1e3}
QUANTITY = {SERVED: "served", RATE: "rate", POWER: "power (mW)", CPU: "a decision (ms)"}
AXIS = {SERVED: "Devices served", RATE: "Total rate (bit/s/Hz)"}


def samples(runs: Runs, method: str, metric: str, at: str) -> "pd.Series[float]":
    """Return a method's value on each drop of a size. Drops of one seed are paired across methods and sizes."""
    return runs.samples(by_size(method, at), method, metric, at) * SCALE[metric]


def mean(runs: Runs, method: str, metric: str, at: str) -> Estimate:
    """Return a method's mean over the drops of a size."""
    return Estimate.of(samples(runs, method, metric, at))


def device_tables(experiment: Experiment, method: str, seeds: range) -> Iterator[pd.DataFrame]:
    """Run a method on some seeds, and yield each run's table of devices, which runs.csv does not hold."""
    scenario = experiment.scenario_for(method)
    for seed in seeds:
        simulation = Run(scenario.with_seed(seed))
        devices = simulation.run().devices
        if simulation.stopped_by is not None:
            raise simulation.stopped_by
        yield devices
