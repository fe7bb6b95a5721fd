"""Models as a user would write them, from the manual and the public interface alone."""

import numpy as np

from netsim.scenarios.extend import (
    Amperes,
    Area,
    Chain,
    Coulombs,
    Dbm,
    Farads,
    Fraction,
    HarvesterModel,
    Joules,
    Listed,
    Loss,
    Metres,
    Ohms,
    PathLossModel,
    RecordedHarvester,
    Recurring,
    Reservoir,
    Seconds,
    Spells,
    Steady,
    StorageModel,
    TrafficModel,
    Volts,
    Watts,
    key,
)


class LogDistance(PathLossModel):
    exponent: float
    reference_db: Loss = key("reference_loss")
    reference_m: Metres = key("reference_distance", "1 m")

    def median_loss_db(self, ground_m, mast_m, device_m, frequency_hz):
        distance_m = np.maximum(np.hypot(ground_m, mast_m - device_m), 1)
        return np.maximum(self.reference_db + 10 * self.exponent * np.log10(distance_m / self.reference_m), 0)


class Poisson(TrafficModel):
    period_s: Seconds = key("period")

    def arrivals(self, group):
        return Recurring("poisson", self.period_s)


class Ticks(TrafficModel):
    """The periodic model with a fixed phase, in each of the ways to say so."""

    period_s: Seconds = key("period")
    phase_s: Seconds = key("phase")
    how: str = "list"

    def arrivals(self, group):
        if self.how == "repeat":
            return Listed([self.phase_s + self.period_s, self.phase_s], repeat_s=2 * self.period_s)
        if self.how == "rule for each":
            return [Recurring("periodic", self.period_s, phase_s=self.phase_s) for _ in group]
        times_s = np.arange(self.phase_s, group.duration_s, self.period_s)
        return Listed(times_s) if self.how == "list" else (Listed(times_s, self.payload_bytes) for _ in group)


class Script(TrafficModel):
    times_s: list[float]
    sizes: list[int]
    repeat_s: float | None = None

    def arrivals(self, group):
        return Listed(self.times_s, self.sizes, repeat_s=self.repeat_s)


class Scattered(TrafficModel):
    """A Poisson process with sizes from 1 B up."""

    period_s: Seconds = key("period")

    def arrivals(self, group):
        for device in group:
            count = device.rng.poisson(group.duration_s / self.period_s)
            times_s = device.rng.uniform(0, group.duration_s, count)
            yield Listed(times_s, device.rng.integers(1, self.payload_bytes + 1, count))


class Uneven(TrafficModel):
    """Device i sends i + 1 times as often as the first."""

    period_s: Seconds = key("period")

    def arrivals(self, group):
        for device in group:
            yield Recurring("periodic", self.period_s / (device.index + 1))


class Wave(TrafficModel):
    """One event at a random time, which spreads from the origin at 100 m/s."""

    def arrivals(self, group):
        at_s = group.rng.uniform(10, 20)
        for device in group:
            yield Listed([at_s + np.hypot(*device.position_m) / 100])


class Capacitor(StorageModel):
    farads: Farads = key("capacitance")
    full_v: Volts = key("voltage")
    off_v: Volts = key("off_voltage")
    on_v: Volts = key("on_voltage")
    leakage_a: Amperes = key("leakage", "0 A")

    def reservoir(self):
        full_j, off_j, on_j = (self.farads * volts**2 / 2 for volts in (self.full_v, self.off_v, self.on_v))
        leak_per_s = 2 * self.leakage_a / (self.full_v * self.farads)
        return Reservoir(full_j, reserve_j=off_j, restart_j=on_j, leak_per_s=leak_per_s)


class TwoWells(StorageModel):
    capacity_j: Joules = key("capacity")
    available_fraction: Fraction = 1.0
    recovery_s: Seconds = key("recovery_time", "1 s")
    charge_efficiency: Fraction = 0.0

    def reservoir(self):
        return Reservoir(
            self.capacity_j,
            available_fraction=self.available_fraction,
            recovery_time_s=self.recovery_s,
            charge_efficiency=self.charge_efficiency,
        )


class Cell(StorageModel):
    charge_c: Coulombs = key("capacity")
    curve_v: list[list[float]]
    resistance_ohm: Ohms = key("internal_resistance")
    cutoff_v: Volts = key("cutoff_voltage")

    def reservoir(self):
        used, volts = np.transpose(self.curve_v)
        return Reservoir(
            self.charge_c * np.trapezoid(volts, used),
            curve_v=self.curve_v,
            resistance_ohm=self.resistance_ohm,
            cutoff_v=self.cutoff_v,
            charge_efficiency=0,
        )


class AnyStore(StorageModel):
    terms: dict[str, float]
    curve_v: list[list[float]] | None = None

    def reservoir(self):
        return Reservoir(**self.terms, curve_v=self.curve_v)


class Constant(HarvesterModel):
    power_w: Watts = key("power")

    def harvest(self, group):
        for _ in group:
            yield Steady(self.power_w)


class Markov(HarvesterModel):
    step_s: Seconds = key("step")
    levels_w: list[Watts] = key("levels")
    transitions: list[list[Fraction]]

    def harvest(self, group):
        return Chain(self.step_s, self.levels_w, self.transitions)


class Panel(RecordedHarvester):
    measures = "irradiance"

    area_m2: Area = key("area")
    efficiency: Fraction

    def harvest(self, group):
        return Spells(*group.recording, scale=np.full(len(group), self.efficiency * self.area_m2))


class Rectenna(HarvesterModel):
    """A third of what arrives from a beacon at the origin."""

    eirp_dbm: Dbm = key("eirp")

    def harvest(self, group):
        return Steady(10 ** (self.eirp_dbm / 10 - 3) * group.gain_from([0, 0], 15) / 3)


class Gusts(HarvesterModel):
    mean_w: Watts = key("power")
    step_s: Seconds = key("step")

    def harvest(self, group):
        for device in group:
            yield Spells(self.step_s * np.arange(8), self.mean_w * device.rng.dirichlet(np.ones(7)) * 7)
