"""Less work for numba in reading a kernel, which is most of the time that compiling takes."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import BuiltinFunctionType
from typing import Any

from numba.core import types
from numba.core.compiler import Compiler

# They are for closures, comprehensions, `with`, `raise`, whole-array arithmetic and `isinstance`.
_UNUSED_PASSES = {
    *(
        "WithLifting",
        "InlineClosureLikes",
        "MakeFunctionToJitFunction",
        "InlineInlinables",
        "InlineOverloads",
    ),
    *("RewriteSemanticConstants", "DeadBranchPrune", "RewriteDynamicRaises", "NopythonRewrites"),
    *("FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass"),
}
_SIGNATURES: dict[Any, Any] = {}


class PlainLoops(Compiler):
    """For functions of loops, branches and calls, as kernels are."""

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in _UNUSED_PASSES]
        pipeline.finalize()
        return [pipeline]


@contextmanager
def remembering_operators(context: Any) -> Iterator[None]:
    """For use under numba's lock. Or it searches all its templates for the type of each `a + b`."""
    usual = context.resolve_function_type

    def resolve(function: Any, arguments: Any, named: Any) -> Any:
        is_simple = isinstance(function, BuiltinFunctionType) and not named
        if not is_simple or any(isinstance(each, types.IterableType) for each in arguments):
            return usual(function, arguments, named)
        if _SIGNATURES.get(key := (function, *arguments)) is None:
            _SIGNATURES[key] = usual(function, arguments, named)
        return _SIGNATURES[key]

    context.resolve_function_type = resolve
    try:
        yield
    finally:
        context.resolve_function_type = usual
