"""All that this project uses of numba's private interface: a quicker compiler, and a safer cache.

Numba optimises a callee and makes machine code of it again at each level of a call tree. Here a
kernel that another one calls is only translated, as a *part*. The kernel that Python calls is the
*entry*: it is optimised once with all of its parts, and it alone is cached.
"""

import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import binding as llvm
from numba import types
from numba.core import caching, cgutils, codegen, compiler, event, registry
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import overload

__all__ = ["AttributeTemplate", "cgutils", "event", "impl_ret_borrowed"]

# The members that the classes below replace or call.
RELIED_ON = {
    codegen.JITCodeLibrary: "_optimize_final_module _finalize_final_module _ensure_finalized "
    "get_pointer_to_function enable_object_caching codegen",
    compiler.Compiler: "compile_extra",
    compiler.Flags: "_values nrt fastmath error_model",
    registry.CPUDispatcher: "_numba_type_ get_call_template enable_caching",
    caching.IndexDataCacheFile: "save _load_index _save_index _save_data _data_name",
}


@cache
def missing_members() -> list[str]:
    """With any, kernels are numba's plain ones: slow to compile, but as right."""
    wanted = ((kind, name) for kind, names in RELIED_ON.items() for name in names.split())
    return [f"{kind.__name__}.{name}" for kind, name in wanted if not hasattr(kind, name)]


# --- Compiling


class _PartLibrary(codegen.JITCodeLibrary):
    """Code that is never run by itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)


class _EntryLibrary(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Parts are private. So LLVM can trim them, and no other entry's copy takes their place."""
        for function in self._final_module.functions:
            is_kernel = function.name.startswith("_ZN") and not function.is_declaration
            if is_kernel and not function.name.startswith("_ZN7cpython"):
                function.linkage = "internal"
        if not hasattr(self._codegen, "_pass_builder"):  # numba 0.61 has older pass managers
            return super()._optimize_final_module()
        # Unrolling and a third level make a quarter more code to compile, and none of it quicker.
        tuning = llvm.create_pipeline_tuning_options(speed_level=min(int(numba.config.OPT), 2))
        tuning.loop_vectorization, tuning.loop_unrolling = True, False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _Flags(compiler.Flags):
    """Numba compares all of its flags for each operator that it types. Only these can differ."""

    def __hash__(self) -> int:
        return hash(self._key())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self._key() == other._key()

    def _key(self) -> tuple[Any, ...]:
        return self.nrt, frozenset(self.fastmath.flags), self.error_model


class _PartCompiler(compiler.Compiler):
    library: Any = _PartLibrary

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.flags = _Flags(state.flags)
        state.library = self.library(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)


class _EntryCompiler(_PartCompiler):
    library = _EntryLibrary


class _Part(registry.CPUDispatcher):
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """A constant argument would get a compilation of its own."""
        return super().get_call_template(tuple(map(types.unliteral, arguments)), keywords)


class _Entry(registry.CPUDispatcher):
    def __init__(self, py_func: Any, locals: Any, targetoptions: Mapping[str, Any]) -> None:
        super().__init__(py_func, locals, targetoptions, _EntryCompiler)
        self.part = _Part(py_func, locals, {**targetoptions, **_UNWRAPPED}, _PartCompiler)

    @property
    def _numba_type_(self) -> Any:
        """What another kernel sees of this one."""
        return self.part._numba_type_


_UNWRAPPED = {"no_cpython_wrapper": True}


def _options(fastmath: bool | set[str], allocates: bool) -> dict[str, Any]:
    """Each is set, or it would be taken from whichever kernel calls first."""
    always = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return always | {"fastmath": fastmath, "_nrt": allocates, "forceinline": False}


def compiled(function: Any, fastmath: bool | set[str], allocates: bool) -> Any:
    options = _options(fastmath, allocates)
    if missing_members() or numba.config.DISABLE_JIT:
        return numba.jit(**options)(function)
    return _Entry(function, {}, options)


def overload_as_part(stub: Callable[..., Any]) -> Any:
    """Numba's `overload`, for one that allocates nothing."""
    own = {} if missing_members() else {"pipeline_class": _PartCompiler}
    return overload(stub, jit_options=_options(False, False) | _UNWRAPPED | own, strict=False)


def size_of(llvm_type: Any) -> int:
    return int(registry.cpu_target.target_context.get_abi_sizeof(llvm_type))


def release(context: Any, builder: Any, kind: Any, value: Any) -> None:
    """Drop a reference to each array in the value."""
    if context.enable_nrt:
        context.nrt.decref(builder, kind, value)


# --- The cache


class _CacheFile(caching.IndexDataCacheFile):
    def save(self, key: Any, data: Any) -> None:
        """Numba numbers the files, so two processes could give one name to different code."""
        name = self._data_name(zlib.crc32(repr(key).encode()))
        self._save_data(name, data)
        self._save_index(self._load_index() | {key: name})

    def _load_index(self) -> dict[Any, str]:
        """The cache of an earlier release can name types that have since moved."""
        with suppress(AttributeError, ImportError):
            return dict(super()._load_index())
        return {}


def cache_on_disk(kernel: Any, stamp: str) -> bool:
    """For as long as the `stamp` is the same. False if no folder can be written."""
    if numba.config.DISABLE_JIT:
        return True
    try:
        kernel.enable_caching()
    except RuntimeError:
        return False
    file = kernel._cache._cache_file
    file._source_stamp = stamp
    if not missing_members():
        file.__class__ = _CacheFile
    return True
