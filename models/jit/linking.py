"""How kernels that call each other are compiled, so that LLVM optimises and assembles their code only once.

Left alone, numba makes every function callable from Python: it links in all that the function calls, optimises
the whole and generates machine code. A rule at the foot of a chain of calls pays for that at every level. Here a
kernel that Python calls is *outer*, and gets that treatment. A kernel that another calls is *inner*: it stops at
LLVM's intermediate code, which each outer kernel that needs it links in. One function may be both.

A kernel cannot call itself: numba refuses to compile it. Down a long chain of inner kernels, numba may fail to drop
the reference counting of an array, which then costs more than the rules. The arrays of a handle have none.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import codegen, compiler, registry


class _InnerLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The intermediate code of an inner kernel and of all that it calls, linked but not optimised together."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InnerCompiler(compiler.Compiler):  # type: ignore[misc]
    """numba's compiler, stopped before it makes machine code."""

    library_class = _InnerLibrary

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), function.__qualname__)
        state.flags.no_compile = state.flags.no_cpython_wrapper = True
        # Callers look the code up by its entry point, for which any object serves.
        compiled = super().compile_extra(function)._replace(entry_point=object())
        state.targetctx.insert_user_function(compiled.entry_point, compiled.fndesc, [compiled.library])
        return compiled


class _ColdLibrary(_InnerLibrary):
    """The code of a kernel that is seldom called. Told so, its callers keep their registers for their own work."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.add("cold")
        super().add_ir_module(module)


class _ColdCompiler(_InnerCompiler):
    """The compiler of the inner kernels that are seldom called."""

    library_class = _ColdLibrary


class _InnerKernel(registry.CPUDispatcher):  # type: ignore[misc]
    """A function as other kernels call it."""

    def get_call_template(self, positional: Any, named: Any) -> Any:
        # numba would compile the function again for each constant that is passed to it.
        plain = {name: types.unliteral(one) for name, one in named.items()}
        return super().get_call_template(tuple(map(types.unliteral, positional)), plain)

    def add_overload(self, compiled: Any) -> None:
        self.overloads[compiled.signature.args] = compiled


class OuterKernel(registry.CPUDispatcher):  # type: ignore[misc]
    """A function as Python calls it. Compiled code that names it gets its inner twin."""

    def __init__(self, function: Callable[..., Any], inline: bool, cold: bool = False) -> None:
        options = {"nopython": True, "error_model": "numpy", "forceinline": inline, "no_cfunc_wrapper": True}
        self._inner = _InnerKernel(function, {}, options, _ColdCompiler if cold else _InnerCompiler)
        super().__init__(function, {}, options)

    @property
    def _numba_type_(self) -> Any:
        return self._inner._numba_type_

    def add_overload(self, compiled: Any) -> None:
        super().add_overload(compiled)
        # As numba does when it loads cached code. Without this, `print` in an inner kernel would fail.
        for environment in compiled._find_referenced_environments():
            compiled.codegen.set_env(environment.env_name, environment)

    def __reduce__(self) -> str:
        """Pickle by name, as a plain function is."""
        return str(self.__qualname__)
