"""Compiling a traced function with Numba, and keeping the code on disk.

A kernel has a spec, which is known when it is compiled, and arguments: a NamedTuple of whole
numbers, which are sizes, strides in bytes, and addresses. The caller keeps the arrays alive.
"""

import contextlib
import functools
import hashlib
import os
import struct
import threading
from collections.abc import Callable
from importlib import resources
from typing import Any, Generic, TypeVar

import numba
import numpy as np
from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from ..._sampling import holes, jobs, kernels
from ..._sampling.checks import Array
from .tracing import I64, Pointer, Value, emitting

Spec = TypeVar("Spec", bound=tuple[Any, ...])

_TARGET = cpu_target.target_context.codegen().magic_tuple()  # honours NUMBA_CPU_NAME and _FEATURES
VECTOR_BYTES = 64 if "+avx512bw" in _TARGET[2] else 32 if "+avx2" in _TARGET[2] else 16

if hasattr(os, "register_at_fork"):  # a child must not inherit a compiler that is half way
    _release = global_compiler_lock.release
    os.register_at_fork(
        before=global_compiler_lock.acquire, after_in_parent=_release, after_in_child=_release
    )


@functools.cache
def _sources_digest() -> str:
    """Of all that a trace reads. Numba would notice a change only to this one file."""
    files = [*resources.files(__package__).iterdir()]
    texts = sorted(file.read_bytes() for file in files if file.name.endswith((".py", ".pyc")))
    constants = (
        kernels.NEAR_DISTANCE,
        kernels.NEGLIGIBLE_WEIGHT,
        holes.ANY_FRACTION,
        holes.LEAST_VALID_WEIGHT,
        jobs.MIN_FOOTPRINT,
        jobs.MAX_FOOTPRINT,
    )
    return hashlib.sha256(b"".join(texts) + repr(constants).encode()).hexdigest()


class _DiskCache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's, but a damaged file or a full disk only costs a compile."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Not `load_overload`, which first spends most of a second on loading Numba's versions
            # of NumPy's functions. A kernel calls none.
            return self._load_overload(signature, context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)

    def _index_key(self, signature: Any, _: Any) -> Any:
        return signature  # the function's name stands for all the rest


class Kernel(Generic[Spec]):
    def __init__(self, trace: Callable[[Spec, Any], None], arguments: Any) -> None:
        self._trace, self._fields = trace, arguments._fields
        self._kind, self._layout = arguments, struct.Struct(f"{len(self._fields)}q")
        self._compiled: dict[Spec, Callable[[int], None]] = {}

    def __call__(self, spec: Spec, *arguments: int) -> None:
        """With the arguments in the order of their fields. It releases the GIL."""
        compiled = self._compiled.get(spec) or self._compile(spec)
        block, address = _argument_block()
        self._layout.pack_into(block.data, 0, *arguments)
        compiled(address)

    def _compile(self, spec: Spec) -> Callable[[int], None]:
        def emit(context: Any, builder: Any, _: Any, operands: Any) -> Any:
            with emitting(builder):
                block = Pointer.at(Value(operands[0], I64), I64)
                self._trace(spec, self._kind(*(block[k] for k in range(len(self._fields)))))
            return context.get_dummy_value()

        body = intrinsic(lambda _, address: (numba.types.void(address), emit))

        def kernel(address: int) -> None:
            body(address)

        # A name of its own gives each variant files of its own. Processes that add different
        # variants to one index at once can leave it pointing at the wrong code.
        identity = self._trace.__module__, spec, _sources_digest(), _TARGET, numba.__version__
        digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:24]
        kernel.__qualname__ = f"{self._trace.__name__}_{digest}"
        with global_compiler_lock:
            if spec not in self._compiled:
                function = numba.njit(nogil=True, _nrt=False, no_cfunc_wrapper=True)(kernel)
                with contextlib.suppress(RuntimeError):  # there is no folder that it may write to
                    function._cache = _DiskCache(kernel)
                self._compiled[spec] = function.compile((numba.types.int64,))
        return self._compiled[spec]


_per_thread = threading.local()
_KEPT_SCRATCH_BYTES = 2**22


def address_of(array: Array) -> int:
    return array.ctypes.data


def _argument_block() -> tuple[Array, int]:
    if not hasattr(_per_thread, "arguments"):
        block = np.zeros(64, np.int64)
        _per_thread.arguments = block, address_of(block)
    found: tuple[Array, int] = _per_thread.arguments
    return found


def scratch(nbytes: int) -> tuple[Array, int]:
    """Memory for one call of a kernel on this thread, and an address in it on a cache line."""
    kept: tuple[Array, int] | None = getattr(_per_thread, "scratch", None)
    if kept is None or len(kept[0]) < nbytes + 64:
        memory = np.zeros(nbytes + 64, np.uint8)
        kept = memory, address_of(memory) + -address_of(memory) % 64
        if nbytes <= _KEPT_SCRATCH_BYTES:
            _per_thread.scratch = kept
    return kept
