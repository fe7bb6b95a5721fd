"""A trace as a current that is constant between edges, whose charge between any two times is exact."""

import dataclasses
import functools
from typing import Self

import numpy as np

from netsim.models.arrays import Floats
from netsim.scenarios.readers.currents.traces import CurrentTrace

FINEST_S = 0.25e-3
"""A quarter of LoRaWAN's shortest usual symbol. Finer samples are averaged, which lowers their noise."""


@dataclasses.dataclass(frozen=True)
class Waveform:
    """The charge that has flowed by each of a rising series of times."""

    edges_s: Floats
    charges_c: Floats

    @classmethod
    def of(cls, trace: CurrentTrace) -> Self:
        """The waveform of a trace in which each sample holds until the next."""
        charges_c = np.zeros(len(trace.times_s))
        np.cumsum(np.diff(trace.times_s) * trace.currents_a[:-1], out=charges_c[1:])
        return cls(trace.times_s, charges_c).averaged(FINEST_S)

    def averaged(self, step_s: float) -> Self:
        """The same charge in samples of about `step_s`. Longer samples stay as they are."""
        # Rounding would move a time that lies on a boundary to either side of it.
        bins = np.floor((self.edges_s - self.edges_s[0]) / step_s + 1e-3)
        kept = np.append(True, bins[1:] != bins[:-1])
        del bins
        kept[:-1] |= np.diff(self.edges_s) >= step_s
        kept[-1] = True
        edges_s, charges_c = self.edges_s[kept], self.charges_c[kept]
        distinct = np.append(np.diff(edges_s) > 0, True)
        if not distinct.all():
            edges_s = edges_s[distinct]
            charges_c = charges_c[distinct]
        return type(self)(edges_s, charges_c)

    @functools.cached_property
    def currents_a(self) -> Floats:
        """The mean current from each edge to the next."""
        currents_a = np.diff(self.charges_c)
        currents_a /= np.diff(self.edges_s)
        return currents_a

    @functools.cached_property
    def resolution_s(self) -> float:
        """The usual time from one edge to the next."""
        return float(np.median(np.diff(self.edges_s), overwrite_input=True))

    @property
    def start_s(self) -> float:
        """When the trace begins."""
        return float(self.edges_s[0])

    @property
    def end_s(self) -> float:
        """When the trace ends."""
        return float(self.edges_s[-1])

    def charges_by(self, times_s: Floats) -> Floats:
        """The charge that has flowed by each of these times."""
        return np.asarray(np.interp(times_s, self.edges_s, self.charges_c))

    def charge_c(self, start_s: float, end_s: float) -> float:
        """The charge between two times."""
        before_c, after_c = self.charges_by(np.array([start_s, end_s]))
        return float(after_c - before_c)

    def mean_a(self, start_s: float, end_s: float) -> float:
        """The mean current between two times."""
        return self.charge_c(start_s, end_s) / (end_s - start_s)


def noise_a(currents_a: Floats) -> float:
    """The standard deviation of the noise on some samples, from the differences of neighbours, which ignore steps."""
    stride = len(currents_a) // 1000 + 1
    differences = np.sort(np.abs(currents_a[1::stride] - currents_a[:-1:stride]))
    # For normal noise, the median difference is 0.954 standard deviations.
    return float(differences[(len(differences) - 1) // 2]) / 0.954 if len(differences) else 0.0
