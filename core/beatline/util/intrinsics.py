"""Machine instructions for kernels, declared without importing numba."""

from collections.abc import Callable
from typing import Any


class Intrinsic:
    def __init__(self, definition: Callable[..., Any]) -> None:
        # A kernel's digest follows this name to the source.
        self.__wrapped__ = definition
        self._type: Any = None

    @property
    def _numba_type_(self) -> Any:
        """Only asked for while compiling, which one thread does at a time."""
        if self._type is None:
            from numba.core.registry import cpu_target
            from numba.extending import intrinsic as register

            self._registered = register(self.__wrapped__)
            cpu_target.typing_context.refresh()
            self._type = cpu_target.typing_context.resolve_value_type(self._registered)
        return self._type


def intrinsic(definition: Callable[..., Any]) -> Any:
    """As `numba.extending.intrinsic`. The definition imports what it needs of numba when it is called."""
    return Intrinsic(definition)


@intrinsic
def trailing_zeros(_: Any, word: Any) -> Any:
    """The number of zeros below the lowest bit that is set."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        from llvmlite import ir

        return builder.cttz(given[0], ir.IntType(1)(0))

    return word(word), build
