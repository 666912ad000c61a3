"""Less work for numba in reading a kernel, which is most of the time that compiling takes."""

import operator
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import types
from numba.core.compiler import Compiler
from numba.core.types.functions import BaseFunction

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
# Not `min` or `max`, whose code depends on the options of the caller that numba last saw.
_OPERATORS = {bool, *(getattr(operator, name) for name in operator.__all__)}
_SIGNATURES: dict[Any, Any] = {}


class PlainLoops(Compiler):
    """For functions of loops, branches and calls, as kernels are."""

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in _UNUSED_PASSES]
        pipeline.finalize()
        return [pipeline]


@contextmanager
def remembering_operators() -> Iterator[None]:
    """For use under numba's lock. Or it searches all its templates for the type of each `a + b`."""
    functions: Any = BaseFunction
    usual = functions.get_call_type

    def signature_of(function: Any, context: Any, arguments: Any, named: Any) -> Any:
        is_simple = function.typing_key in _OPERATORS and not named
        if not is_simple or any(isinstance(each, types.IterableType) for each in arguments):
            return usual(function, context, arguments, named)
        if (key := (function, *arguments)) not in _SIGNATURES:
            _SIGNATURES[key] = usual(function, context, arguments, named)
        return _SIGNATURES[key]

    functions.get_call_type = signature_of
    try:
        yield
    finally:
        functions.get_call_type = usual
