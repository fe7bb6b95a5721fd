"""A *handle*: a named tuple of arrays that is passed to kernels as one plain pointer.

Passed as a tuple, or in a numba StructRef, every use of an array changes a reference count, which costs more
than most rules do. A handle's arrays are borrowed: the Python object keeps them alive, and kernels must not
return them.
"""

import functools
import operator
from collections.abc import Collection
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)
from numba.np.arrayobj import populate_array

T = TypeVar("T")
_WORD = ir.IntType(64)
_MOST_DIMENSIONS = 3
_CACHE_LINE = 64


class HandleType(types.Type):  # type: ignore[misc]
    """numba's type for a handle, which holds the name and array type of each field."""

    def __init__(self, name: str, fields: tuple[tuple[str, Any], ...]) -> None:
        self.fields = fields
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, self.fields

    def __hash__(self) -> int:
        # numba hashes the type at each call from Python, and going through all its fields costs more than most rules.
        return hash(self.name)


class RowsType(types.Array):  # type: ignore[misc]
    """numba's type for a handle's table of records. It takes no negative index, since checking for one is slow."""

    def __init__(self, record: Any) -> None:
        super().__init__(record, 1, "C", name=f"rows({record})")

    @property
    def key(self) -> Any:
        return "rows", self.dtype


class _RowsModel(models.ArrayModel):  # type: ignore[misc]
    """The layout of a `RowsType`: an array with no reference to count, so that no code is made for counting."""

    def traverse(self, builder: Any) -> list[Any]:
        return []


def _borrowed(array: Any) -> Any:
    return RowsType(array.dtype) if array.ndim == 1 and isinstance(array.dtype, types.Record) else array


@functools.cache
def _field_type(dtype: np.dtype[Any], dimensions: int, writeable: bool) -> Any:
    """numba's type for an array of a handle. Working out a record's type costs more than a short run does."""
    example = np.empty((0,) * dimensions, dtype)
    example.flags.writeable = writeable
    return _borrowed(typeof(example))


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit the code for `rows[index]`."""
    rows = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(rows.data, [index], inbounds=True)


class _Handle(int):
    """A handle as Python holds it: the address of a table that gives each array's address and shape."""

    numba_type: HandleType
    kept: Any


def handle(state: T) -> T:
    """A handle on a named tuple of contiguous arrays. It is typed as the tuple, but only kernels can read it."""
    arrays: dict[str, Any] = cast(Any, state)._asdict()
    rows = np.zeros((len(arrays), 1 + _MOST_DIMENSIONS), np.int64)
    for row, array in zip(rows, arrays.values(), strict=True):
        if not array.flags.c_contiguous:
            raise ValueError("a handle needs contiguous arrays")
        row[: 1 + array.ndim] = array.ctypes.data, *array.shape
    pointer = _Handle(rows.ctypes.data)
    pointer.numba_type = HandleType(
        type(state).__name__,
        tuple((name, _field_type(a.dtype, a.ndim, a.flags.writeable)) for name, a in arrays.items()),
    )
    pointer.kept = state, rows
    return cast(T, pointer)


class _Fields(AttributeTemplate):  # type: ignore[misc]
    """Tells numba the type of each field of a handle."""

    key = HandleType

    def generic_resolve(self, owner: HandleType, name: str) -> Any:
        return dict(owner.fields).get(name)


def _unbox(_: HandleType, pointer: Any, context: Any) -> Any:
    return NativeValue(context.pyapi.long_as_voidptr(pointer))


def _field(context: Any, builder: Any, owner: HandleType, pointer: Any, name: str) -> Any:
    """Emit the code for `handle.name`."""
    place = [field for field, _ in owner.fields].index(name)
    array_type, words = owner.fields[place][1], builder.bitcast(pointer, _WORD.as_pointer())
    row = [
        builder.load(builder.gep(words, [_WORD(place * (1 + _MOST_DIMENSIONS) + i)]))
        for i in range(1 + array_type.ndim)
    ]
    for word in row:
        # The table never changes, so LLVM may keep its words in registers across stores.
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
    array = context.make_array(array_type)(context, builder)
    strides = [_WORD(context.get_abi_sizeof(context.get_data_type(array_type.dtype)))]
    for size in reversed(row[2:]):
        strides.insert(0, builder.mul(strides[0], size))
    data = builder.inttoptr(row[0], array.data.type)
    populate_array(array, data=data, shape=row[1:], strides=strides, itemsize=strides[-1], meminfo=None)
    return impl_ret_borrowed(context, builder, array_type, array._getvalue())


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, record: Any) -> Any:
    """Ask the processor to bring a record into its cache. Only kernels can call this."""
    return _prefetching(record, range(record.size))


@intrinsic  # type: ignore[untyped-decorator]
def prefetch_scalars(_: Any, record: Any) -> Any:
    """As `prefetch`, for the fields before a record's first vector."""
    vectors = (field for field in record.fields.values() if isinstance(field.type, types.NestedArray))
    return _prefetching(record, range(min(field.offset for field in vectors)))


def prefetch_before(name: str) -> Any:
    """Make a `prefetch` of the fields that come before one."""

    @intrinsic  # type: ignore[untyped-decorator]
    def prefetch_the_first(_: Any, record: Any) -> Any:
        return _prefetching(record, range(record.offset(name)))

    return prefetch_the_first


def prefetch_without(names: Collection[str]) -> Any:
    """Make a `prefetch` that passes over some fields, which must lie together."""

    @intrinsic  # type: ignore[untyped-decorator]
    def prefetch_the_rest(_: Any, record: Any) -> Any:
        offsets = [record.offset(name) for name in names]
        return _prefetching(record, range(min(offsets)), range(max(offsets), record.size))

    return prefetch_the_rest


def _prefetching(record: Any, *spans: range) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        hint = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(ir.VoidType(), [byte, flag, flag, flag]), "llvm.prefetch.p0"
        )
        for offset in (offset for span in spans if span for offset in (*span[::_CACHE_LINE], span[-1])):
            builder.call(
                hint,
                [
                    builder.gep(builder.bitcast(arguments[0], byte), [_WORD(offset)]),
                    flag(0),
                    flag(3),
                    flag(1),
                ],
            )
        return context.get_dummy_value()

    return types.none(record), emit


register_model(HandleType)(models.OpaqueModel)
register_model(RowsType)(_RowsModel)
lower_builtin(operator.getitem, RowsType, types.Integer)(_row)
typeof_impl.register(_Handle)(lambda pointer, _: pointer.numba_type)
infer_getattr(_Fields)
unbox(HandleType)(_unbox)
lower_getattr_generic(HandleType)(_field)
