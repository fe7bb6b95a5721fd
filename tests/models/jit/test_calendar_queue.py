"""The compiled event queue under interrupts, against a sorted list."""

import numpy as np
import pytest

from netsim.models.jit.calendar_queue import NOTHING, interrupt, new_calendar_queue, schedule, take_next
from netsim.models.jit.handles import handle


@pytest.mark.parametrize("seed", range(10))
def test_an_interrupt_replaces_its_owners_event_and_goes_first(seed):
    rng, owners, now_ns = np.random.default_rng(seed), 12, 0
    events, waiting = handle(new_calendar_queue(owners, 2.0 ** -(seed + 1), 10**6)), {}
    for order in range(600):
        owner = int(rng.integers(owners))
        if rng.random() < 0.3:
            some = rng.permutation(owners)[: rng.integers(1, 5)]
            interrupt(events, some, now_ns)
            waiting |= {one: (now_ns, 0, order, place) for place, one in enumerate(some.tolist())}
        elif owner not in waiting:
            waiting[owner] = now_ns + int(rng.choice([0, 3, 40, 900])), 1, order
            schedule(events, owner, waiting[owner][0])
        else:
            now_ns += int(rng.integers(1, 50))
            due = sorted((one for one in waiting if waiting[one][0] < now_ns), key=waiting.get)
            assert list(iter(lambda before_ns=now_ns: take_next(events, before_ns), NOTHING)) == due
            waiting = {one: event for one, event in waiting.items() if one not in due}
