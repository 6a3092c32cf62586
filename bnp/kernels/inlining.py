"""Spares Numba the work of making machine code for helpers. This needs its private parts."""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _HelperLibrary(JITCodeLibrary):
    """This library neither optimises a helper nor makes machine code for it, since it only ever runs inlined."""

    codegen = SimpleNamespace(set_env=lambda _name, _environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _name: str) -> int:
        return 0


class HelperCompiler(Compiler):
    """This compiler puts a helper into a `_HelperLibrary`."""

    def define_pipelines(self) -> Any:
        self.state.library = _HelperLibrary(self.state.targetctx.codegen(), "bnp helper")
        return super().define_pipelines()
