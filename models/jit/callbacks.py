"""Calls from a kernel back into Python, for what is rare or needs numpy: emptying a buffer, or finding a link anew.

A kernel holds a *callback* as a plain number, its address, which is 0 where there is none.
"""

import ctypes
from collections.abc import Callable, Generator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from netsim.models.jit.kernel import kernel

_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_int64)


class Callbacks:
    """Makes the callbacks of one run, and keeps them alive.

    An exception cannot pass through a kernel, so it goes to `on_error` and the kernel carries on.
    """

    def __init__(self, on_error: Callable[[BaseException], object]) -> None:
        self._on_error, self._kept = on_error, list[Any]()

    def address(self, function: Callable[[int], object]) -> int:
        """The number with which `call` calls a function of one whole number."""
        calls = self._serve(function)
        next(calls)
        self._kept.append(_SIGNATURE(calls.send))
        return ctypes.cast(self._kept[-1], ctypes.c_void_p).value or 0

    def _serve(self, function: Callable[[int], object]) -> Generator[None, int, None]:
        # Ctrl-C is raised as Python is entered. A generator is then inside its `try`, and a function is not.
        while True:
            try:
                while True:
                    function((yield))
            except GeneratorExit:
                raise
            except BaseException as error:
                self._on_error(error)


@intrinsic  # type: ignore[untyped-decorator]
def call(_: Any, address: Any, argument: Any) -> Any:
    """Call the callback at an address, if there is one. Only kernels can call this."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.VoidType(), [ir.IntType(64)])
        with builder.if_then(builder.icmp_unsigned("!=", arguments[0], arguments[0].type(0)), likely=False):
            builder.call(builder.inttoptr(arguments[0], function.as_pointer()), arguments[1:])
        return context.get_dummy_value()

    return types.none(types.int64, types.int64), emit


class RowBuffer:
    """How many rows of a table of fixed size are filled, and the callback that writes them out."""

    filled: int
    flush: int


@kernel
def claim_row(buffer: RowBuffer, rows: int) -> int:
    """Take the next free one of a buffer's rows. A full buffer is written out first."""
    if buffer.filled == rows:
        call(buffer.flush, 0)
        buffer.filled = 0
    buffer.filled += 1
    return buffer.filled - 1
