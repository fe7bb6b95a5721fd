"""Node state as arrays of records, which Python and kernels share without copying."""

import functools
import typing
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import numpy as np
from numba import typeof
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from netsim.models.arrays import Floats, Ints

R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

_SCALARS: dict[type, str] = {int: "i8", float: "f8", bool: "?"}
_VECTORS: dict[Any, str] = {Ints: "i8", Floats: "f8"}


class Table(Generic[R]):
    """The static type of a structured array, which is indexed by row for a record or by name for a column."""

    if TYPE_CHECKING:

        @typing.overload
        def __getitem__(self, key: int) -> R: ...
        @typing.overload
        def __getitem__(self, key: str | slice) -> NDArray[Any]: ...
        def __getitem__(self, key: Any) -> Any: ...
        def __setitem__(self, key: str | int, value: Any) -> None: ...
        def __len__(self) -> int: ...


def table(record: type[R], rows: int) -> Table[R]:
    """A table of zeroed rows with the fields that `record` annotates. `Annotated[Floats, n]` is a vector of n."""
    return cast(Table[R], np.zeros(rows, _layout(cast(type, record))))


@functools.cache
def _layout(record: type) -> np.dtype[Any]:
    fields: list[tuple[Any, ...]] = []
    for name, hint in typing.get_type_hints(record, include_extras=True).items():
        if hint in _SCALARS:
            fields.append((name, _SCALARS[hint]))
        else:
            array, size = typing.get_args(hint)
            fields.append((name, _VECTORS[array], (size,)))
    return np.dtype((np.record, np.dtype(fields, align=True)), align=True)


def entry_point(rule: F, *example: Any) -> F:
    """Compile a kernel for arguments like `example`, as a function that skips numba's costly dispatch on types."""
    return cast(F, cast(Any, rule).compile(tuple(typeof(value) for value in example)))


@intrinsic  # type: ignore[untyped-decorator]
def _scratch(_: Any, record: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        copy = cgutils.alloca_once(builder, context.get_data_type(record))
        copy.align = 8
        cgutils.raw_memcpy(builder, copy, arguments[0], context.get_constant(typeof(0), record.size), 1, 8)
        return copy

    return record(record), emit


scratch: Callable[[R], R] = _scratch
"""A copy of a record on the stack. Only kernels can call this, and they must not return the copy."""
