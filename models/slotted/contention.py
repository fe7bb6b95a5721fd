"""Decoding the data slots of a frame in which devices have sent without grants.

A device sends one data frame as one or more *replicas*, each of which fills a *place*: one slot of one channel.
A replica is decoded if its SINR reaches what its rate needs, against the noise and all that is still in its place.

    collision   Besides, no other signal in the place may be as strong as the noise.
    capture     Nothing more is asked, and a decoded replica stays in its place.
    sic         A decoded replica is removed from its place, which may uncover weaker ones.

With cancellation, a decoded replica also has its twins removed from their places (Casini, De Gaudenzi and del Rio
Herrero, "Contention Resolution Diversity Slotted ALOHA"). A removal never hinders another decoding, so the outcome
does not depend on the order of the steps. Removal is perfect, and access points decode each on their own.
"""

import math

import numpy as np

from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.traffic.causes import INTERFERENCE, RECEIVED, RECEIVER_DOWN, TOO_WEAK

RECEIVERS = ("collision", "capture", "sic")
COLLISION, CAPTURE, SIC = range(len(RECEIVERS))
BUSY, UNRESOLVED, DECODED, REPLICAS = range(4)
"""What an access point counts in a frame: places with a signal, those in which one is left that it could not
decode, the data frames that it decoded, and their replicas."""


def needed_sinr(rate_bps_hz: float) -> float:
    """The least SINR at which Shannon's capacity log2(1 + SINR) reaches a rate."""
    return math.expm1(rate_bps_hz * math.log(2))


@rare_kernel
def _try_place(
    members: Ints,
    power_w: Floats,
    needed: Floats,
    noise_w: float,
    receiver: int,
    removed: Bools,
    decoded: Bools,
    sinr: Floats,
) -> None:
    """Judge the replicas of one place that are not yet decoded, against all that has not been removed."""
    count = len(members)
    others_w, loud = np.zeros(count), 0
    # The signals before each one, then those after it: subtracting a strong signal from a total loses digits.
    before_w = after_w = 0.0
    for step in range(count):
        early, late = members[step], members[count - 1 - step]
        others_w[step] += before_w
        others_w[count - 1 - step] += after_w
        before_w += power_w[early] * (not removed[early])
        after_w += power_w[late] * (not removed[late])
        loud += power_w[early] >= noise_w and not removed[early]
    for step in range(count):
        one = members[step]
        if not decoded[one]:
            sinr[one] = power_w[one] / (noise_w + others_w[step])
            alone = loud == (power_w[one] >= noise_w and not removed[one])
            decoded[one] = sinr[one] >= needed[one] and (alone or receiver != COLLISION)


@rare_kernel
def decode(
    firsts: Ints,
    places: Ints,
    power_w: Floats,
    needed: Floats,
    noise_w: float,
    receiver: int,
    cancellation: bool,
) -> tuple[Bools, Floats, int, int]:
    """Decode a frame's replicas at one access point, until nothing more can be.

    Data frame i has the replicas from `firsts[i]` up to `firsts[i + 1]`. Returns which replicas were decoded, each
    one's SINR then or at the end, and the counts of BUSY and UNRESOLVED places.
    """
    count = len(places)
    order, starts = np.argsort(places, kind="mergesort"), np.empty(count + 1, np.int64)
    group_of, groups = np.empty(count, np.int64), 0
    for step in range(count):
        if step == 0 or places[order[step]] != places[order[step - 1]]:
            starts[groups] = step
            groups += 1
        group_of[order[step]] = groups - 1
    starts[groups] = count

    removed, decoded, sinr = np.zeros(count, np.bool_), np.zeros(count, np.bool_), np.zeros(count)
    stale, changed = np.ones(groups, np.bool_), True
    while changed:
        changed = False
        for group in range(groups):
            if stale[group]:
                members, stale[group] = order[starts[group] : starts[group + 1]], False
                _try_place(members, power_w, needed, noise_w, receiver, removed, decoded, sinr)
        for sent in range(len(firsts) - 1):
            twins = 0
            for one in range(firsts[sent], firsts[sent + 1]):
                twins += decoded[one]
            for one in range(firsts[sent], firsts[sent + 1]):
                goes = (receiver == SIC and decoded[one]) or (cancellation and twins > decoded[one])
                if goes and not removed[one]:
                    removed[one] = stale[group_of[one]] = changed = True

    busy = unresolved = 0
    for group in range(groups):
        total_w, left_w, known = 0.0, 0.0, False
        for one in order[starts[group] : starts[group + 1]]:
            total_w += power_w[one]
            left_w += power_w[one] * (not (removed[one] or decoded[one]))
            known |= removed[one] or decoded[one]
        busy += known or total_w >= noise_w
        unresolved += left_w >= noise_w
    return decoded, sinr, busy, unresolved


@kernel
def judge(
    firsts: Ints,
    places: Ints,
    power_w: Floats,
    needed: Floats,
    working: Bools,
    noise_w: float,
    receiver: int,
    cancellation: bool,
) -> tuple[Ints, Ints, Floats, Floats, Ints]:
    """Judge a frame's data frames at all access points. `power_w` is by access point and replica.

    Returns each data frame's outcome; the access point at which it was strongest, among those that fared best;
    each replica's SINR there; the strongest decoded power by access point and data frame, or else 0; and each
    access point's four counts.
    """
    sites, frames = len(working), len(firsts) - 1
    outcomes, best = np.full(frames, TOO_WEAK), np.zeros(frames, np.int64)
    ranks, best_w, best_sinr = np.full(frames, -1), np.zeros(frames), np.zeros(len(places))
    decoded_w, counts = np.zeros((sites, frames)), np.zeros((sites, 4), np.int64)
    blackout = not working.any()
    for site in range(sites):
        at_w = power_w[site]
        decoded, sinr, busy, unresolved = decode(
            firsts, places, at_w, needed, noise_w, receiver, cancellation
        )
        if working[site]:
            counts[site, BUSY], counts[site, UNRESOLVED] = busy, unresolved
        for sent in range(frames):
            strongest_w, audible = 0.0, False
            for one in range(firsts[sent], firsts[sent + 1]):
                strongest_w = max(strongest_w, at_w[one])
                audible |= at_w[one] / noise_w >= needed[one]
                if decoded[one] and working[site]:
                    decoded_w[site, sent] = max(decoded_w[site, sent], at_w[one])
            if decoded_w[site, sent]:
                rank, outcome = 3, RECEIVED
                counts[site, DECODED] += 1
                counts[site, REPLICAS] += firsts[sent + 1] - firsts[sent]
            elif audible and working[site]:
                rank, outcome = 2, INTERFERENCE
            elif audible or blackout:
                rank, outcome = 1, RECEIVER_DOWN
            else:
                rank, outcome = 0, TOO_WEAK
            if rank > ranks[sent] or (rank == ranks[sent] and strongest_w > best_w[sent]):
                ranks[sent], outcomes[sent], best[sent], best_w[sent] = rank, outcome, site, strongest_w
                for one in range(firsts[sent], firsts[sent + 1]):
                    best_sinr[one] = sinr[one]
    return outcomes, best, best_sinr, decoded_w, counts
