"""Calls from compiled code back into Python."""

from netsim.models.jit.callbacks import Callbacks, RowBuffer, claim_row
from netsim.models.jit.records import table


def test_a_full_buffer_calls_back_and_an_exception_is_handed_over():
    errors, calls, buffer = [], [], table(RowBuffer, 1)[0]

    def flush(_):
        calls.append(int(buffer.filled))
        if len(calls) == 1:
            raise KeyboardInterrupt

    callbacks = Callbacks(errors.append)
    buffer.flush = callbacks.address(flush)
    assert [claim_row(buffer, 2) for _ in range(5)] == [0, 1, 0, 1, 0]
    assert (calls, [type(one) for one in errors]) == ([2, 2], [KeyboardInterrupt])
