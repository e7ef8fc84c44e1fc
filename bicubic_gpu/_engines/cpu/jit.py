"""Compiling a traced function into a kernel, with the LLVM that comes with Numba.

A kernel has a spec, which is known when it is compiled, and arguments: a NamedTuple whose fields
are a `Word`, a `Real`, or a NamedTuple of those. The caller keeps the arrays at their addresses
alive. Numba gives the settings, and llvmlite's public interface does the rest.
"""

import ctypes
import functools
import hashlib
import logging
import struct
import threading
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Annotated, Any, Generic, TypeAlias, TypeVar

import llvmlite
import numba
import numpy as np
from llvmlite import binding as llvm
from llvmlite import ir
from numba.core.codegen import get_host_cpu_features

from ..._process.forks import hold_across_forks
from ..._process.tasks import uninterrupted
from ..errors import CompileError
from .code_cache import CodeCache
from .tracing import F64, I64, Pointer, emitting

Spec = TypeVar("Spec", bound=tuple[Any, ...])
Arguments = TypeVar("Arguments", bound=tuple[Any, ...])
# A number where a kernel is called, and a traced `Value` within it.
Word: TypeAlias = Annotated[Any, "q"]  # a size, a stride in bytes or an address
Real: TypeAlias = Annotated[Any, "d"]

if numba.config.DISABLE_JIT:
    raise CompileError("NUMBA_DISABLE_JIT turns its compiler off")
llvm.initialize_native_target()
llvm.initialize_native_asmprinter()
llvm.initialize_native_asmparser()
hold_across_forks(llvm.ffi.lib._lock._lock)  # taken for each call into LLVM, Numba's too

_TRIPLE = llvm.get_process_triple()
_CPU = llvm.get_host_cpu_name() if numba.config.CPU_NAME is None else numba.config.CPU_NAME
_FEATURES = numba.config.CPU_FEATURES
_FEATURES = get_host_cpu_features() if _FEATURES is None else _FEATURES
IS_X86 = _TRIPLE.startswith("x86_64")
VECTOR_BYTES = 64 if "+avx512bw" in _FEATURES else 32 if "+avx2" in _FEATURES else 16

_cache = CodeCache(
    numba.config.CACHE_DIR, (_TRIPLE, _CPU, _FEATURES, llvmlite.__version__, np.__version__)
)
_compiling = threading.Lock()  # tracing has one builder
_log = logging.getLogger("bicubic_gpu")


class Kernel(Generic[Spec, Arguments]):
    def __init__(self, trace: Callable[[Spec, Arguments], None], kind: type[Arguments]) -> None:
        self._trace, self._kind = trace, kind
        self._pack = struct.Struct("".join(_formats(kind))).pack
        is_nested = [hasattr(field, "_fields") for field in kind.__annotations__.values()]
        assert is_nested == sorted(is_nested), "numbers come first, then NamedTuples"
        self._scalars = is_nested.count(False)
        self._compiled: dict[Spec, Callable[[bytes], None]] = {}

    def __call__(self, spec: Spec, arguments: Arguments) -> None:
        """It releases the GIL."""
        compiled = self._compiled.get(spec) or uninterrupted(lambda: self._load(spec))
        compiled(self._pack(*arguments[: self._scalars], *chain(*arguments[self._scalars :])))

    def _load(self, spec: Spec) -> Callable[[bytes], None]:
        identity = repr((self._trace.__module__, spec)).encode()
        name = f"{self._trace.__name__}_{hashlib.sha256(identity).hexdigest()[:24]}"
        with _compiling:
            if spec not in self._compiled:
                try:
                    code = _cache.get(name, lambda: self._compile(name, spec))
                    self._compiled[spec] = _linked(name, code)
                except (AttributeError, RuntimeError, TypeError) as error:  # llvmlite has changed
                    raise CompileError(
                        f"the vector engine cannot compile with Numba {numba.__version__} "
                        f"({type(error).__name__}: {error})"
                    ) from error
        return self._compiled[spec]

    def _compile(self, name: str, spec: Spec) -> bytes:
        _log.info("compiling %s for the vector engine, for %s", name, spec)
        module = ir.Module(name)
        signature = ir.FunctionType(ir.VoidType(), [ir.IntType(8).as_pointer()])
        function = ir.Function(module, signature, name)
        function.attributes.add("nounwind")
        builder = ir.IRBuilder(function.append_basic_block("entry"))
        with emitting(builder):
            block = Pointer(function.args[0], I64, read_only=True)
            values = (
                block.viewed(F64 if format == "d" else I64)[k]
                for k, format in enumerate(_formats(self._kind))
            )
            self._trace(spec, _filled(self._kind, values))
        builder.ret_void()
        return _object_code(str(module))


def _formats(kind: Any) -> Iterator[str]:
    for field in kind.__annotations__.values():
        yield from _formats(field) if hasattr(field, "_fields") else field.__metadata__


def _filled(kind: Any, values: Iterator[Any]) -> Any:
    fields = kind.__annotations__.values()
    return kind(*(_filled(f, values) if hasattr(f, "_fields") else next(values) for f in fields))


def _machine() -> Any:
    target = llvm.Target.from_triple(_TRIPLE)
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(_CPU, _FEATURES, 3, relocation, "jitdefault", jit=True)


def _object_code(text: str) -> bytes:
    with (
        llvm.create_context() as context,
        llvm.parse_assembly(text, context) as module,
        _machine() as machine,
        llvm.create_pipeline_tuning_options(speed_level=2) as tuning,
    ):
        module.triple, module.data_layout = _TRIPLE, str(machine.target_data)
        module.verify()
        tuning.loop_vectorization = tuning.loop_unrolling = False  # a trace does both by itself
        with (
            llvm.create_pass_builder(machine, tuning) as passes,
            passes.getModulePassManager() as manager,
        ):
            manager.run(module, passes)
        return bytes(machine.emit_object(module))


@functools.cache
def _linker() -> Any:
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    # Never freed, since a daemon thread may be inside a kernel while Python exits.
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(engine))
    return engine


def _linked(name: str, code: bytes) -> Callable[[bytes], None]:
    engine = _linker()
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return ctypes.CFUNCTYPE(None, ctypes.c_char_p)(engine.get_function_address(name))
