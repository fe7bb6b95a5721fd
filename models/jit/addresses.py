"""Calls from one kernel to another by its address, for large rules that most runs never need.

A kernel that names another takes a copy of its code, and takes longer to compile. One that calls by address does
not, and the rule is compiled only when its address is asked for. An address holds in its own process alone.
"""

from collections.abc import Callable
from typing import Any, cast

from numba import typeof, types
from numba.core import cgutils
from numba.extending import intrinsic


def address_of(rule: Callable[..., float], *example: Any) -> int:
    """Compile a kernel that returns a float for arguments like `example`, and return its address."""
    dispatcher, arguments = cast(Any, rule), tuple(map(typeof, example))
    dispatcher.compile(arguments)
    compiled = dispatcher.overloads[arguments]
    assert compiled.signature.return_type == types.float64
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


@intrinsic  # type: ignore[untyped-decorator]
def call_at(_: Any, address: Any, arguments: Any) -> Any:
    """Call the kernel at an address with a tuple of arguments, whose types must be those of its example.

    Only kernels can call this.
    """
    kinds = tuple(map(types.unliteral, arguments))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        pointer = builder.inttoptr(values[0], convention.get_function_type(types.float64, kinds).as_pointer())
        given = cgutils.unpack_tuple(builder, values[1])
        status, answer = convention.call_function(builder, pointer, types.float64, kinds, given)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return answer

    return types.float64(types.int64, types.Tuple(kinds)), emit
