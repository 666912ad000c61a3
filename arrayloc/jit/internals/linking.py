"""Making machine code once, for the function that Python calls.

Left to itself, numba optimises every kernel together with all that it calls, and makes machine code of them,
at each level of calls. A kernel that only other kernels call needs neither.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.runtime import rtsys

from arrayloc.jit.plain_lanes import WIDTH

_PYTHON_WRAPPER, _ENVIRONMENT = "_ZN7cpython", "_ZN08NumbaEnv"


class _Library(JITCodeLibrary):
    """The code of one function. It is a part if Python does not call it."""

    part: Any = None
    _final_module: Any

    def add_llvm_module(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        self._final_module.link_in(module)

    def finalize(self) -> None:
        own = self._final_module
        if any(function.name.startswith(_PYTHON_WRAPPER) for function in own.functions):
            _link_callees(self, own)
            _optimise(own, self._codegen._tm)
        else:
            # numba still looks for each function's environment among the machine code.
            names = [each.name for each in own.global_variables if each.name.startswith(_ENVIRONMENT)]
            empty = binding.parse_assembly("".join(f'@"{name}" = common global i8* null\n' for name in names))
            empty.triple, empty.data_layout = own.triple, own.data_layout
            self.part, self._final_module = own, empty
        self._finalize_final_module()


def _link_callees(caller: _Library, module: Any) -> None:
    """Add all that is called, however indirectly, for this module's use alone."""
    own, callees = {each.name for each in module.functions if not each.is_declaration}, [caller]
    for library in callees:
        if library is caller or getattr(library, "part", None) is not None:
            callees += [each for each in dict.fromkeys(library._linking_libraries) if each not in callees]
    # A whole library gives only the functions that are already asked for, so those come last.
    for library in sorted(callees[1:], key=lambda each: getattr(each, "part", None) is None):
        part = getattr(library, "part", None)
        module.link_in(library._get_module_for_linking() if part is None else part, preserve=True)
    for function in module.functions:
        if not function.is_declaration and function.name not in own and function.name.startswith("_ZN"):
            function.linkage = "internal"


def _optimise(module: Any, machine: Any) -> None:
    """Quick passes first shrink the code to a quarter. Code that has lanes needs no other vectors."""
    options = binding.create_pipeline_tuning_options()
    has_lanes = f"<{WIDTH} x double>" in str(module)
    options.speed_level, options.slp_vectorization = 2 if has_lanes else 3, False
    options.loop_unrolling = options.loop_vectorization = not has_lanes
    builder, quick = binding.create_pass_builder(machine, options), binding.create_new_module_pass_manager()
    quick.add_sroa_pass()
    quick.add_instruction_combine_pass()
    quick.add_simplify_cfg_pass()
    quick.add_refprune_pass()
    quick.add_dead_arg_elimination_pass()
    quick.run(module, builder)
    full = builder.getModulePassManager()
    full.add_refprune_pass()
    full.run(module, builder)


@contextmanager
def linking_once(context: Any) -> Iterator[None]:
    """For use under numba's lock. It also holds back the garbage collector, which finds little to free."""
    rtsys.initialize(context)  # whose machine code is needed
    codegen, was_collecting = context.codegen(), gc.isenabled()
    usual, codegen._library_class = codegen._library_class, _Library
    gc.disable()
    try:
        yield
    finally:
        codegen._library_class = usual
        if was_collecting:
            gc.enable()
