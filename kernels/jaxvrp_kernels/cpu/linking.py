"""Sparing Numba work that gains nothing, above all on functions that only compiled code calls.

Numba optimises and builds each function with all that it calls, and then does so again in each
caller. Leaving that to the last caller takes Numba's internals, so other versions go without.
"""

from __future__ import annotations

from typing import Any

import numba
from llvmlite import binding
from numba.core.codegen import JITCodeLibrary

from jaxvrp_kernels.cpu.pruning import PruningCompiler

TRIED_VERSIONS = ((0, 68),)
IS_TRIED = numba.version_info.short in TRIED_VERSIONS


class LinkedOnly(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Only tidy the code. With less than this, the last caller has too much to do."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager(opt=1)
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Keep the code for the callers, and build only the variables that Numba writes to."""
        self._finalized = True
        variables = self._get_module_for_linking().global_variables
        environments = [str(each) for each in variables if "NumbaEnv" in each.name]
        self._final_module = binding.parse_assembly("\n".join(environments))
        super()._finalize_final_module()


class CalleeCompiler(PruningCompiler):
    def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
        super().__init__(typing, target, LinkedOnly(target.codegen(), "callee"), *rest)


class NotUnrolled(JITCodeLibrary):
    """For code that walks short routes: unrolling its loops gains nothing, and is slow to build."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = "internal"
                forced = b"alwaysinline" in b" ".join(function.attributes)
                if "jaxvrp" in function.name and not forced:  # one huge function is slow to build
                    function.add_function_attribute("noinline")
        options = binding.create_pipeline_tuning_options(speed_level=3)
        options.loop_unrolling, options.slp_vectorization = False, False
        options.loop_vectorization = True
        builder = binding.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class EntryCompiler(PruningCompiler):
    def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
        library = NotUnrolled(target.codegen(), "entry")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


CALLEE_COMPILER = CalleeCompiler if IS_TRIED else PruningCompiler
ENTRY_COMPILER = EntryCompiler if IS_TRIED else PruningCompiler
