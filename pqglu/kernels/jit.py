"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import os
import sys
import tempfile
import typing
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import cpu_target
from numpy.typing import NDArray

from pqglu.common import arrays
from pqglu.common.arrays import Array
from pqglu.kernels.compilers import InlineCompiler, KernelCompiler, check_apart

Function = TypeVar("Function", bound=Callable[..., Any])

# A kernel's annotations are also its compiled signature.
Array1 = Annotated[Array, numba.float64[::1]]
Array2 = Annotated[Array, numba.float64[:, ::1]]
Array3 = Annotated[Array, numba.float64[:, :, ::1]]
Array4 = Annotated[Array, numba.float64[:, :, :, ::1]]
Indices = Annotated[NDArray[np.int64], numba.int64[::1]]
Indices2 = Annotated[NDArray[np.int64], numba.int64[:, ::1]]
Lanes = Any  # an index or a vector of `simd.py`, which exist only in compiled code

settings: Any = numba.config  # it makes its names at run time
# Without numba's runtime a kernel cannot allocate, and a view costs no reference count.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
INLINE: dict[str, Any] = OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
KERNELS: list[Any] = []
_CALLERS: list["_Caller"] = []


def _cache_roots() -> Iterator[Path]:
    if settings.CACHE_DIR:
        yield Path(settings.CACHE_DIR, "pqglu")
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "pqglu")
    yield Path(tempfile.gettempdir(), f"pqglu-{os.getuid()}")


@cache
def cache_folder() -> Path:
    """A writable folder of this user's, named for the kernels' sources and for the processor.

    numba's own check misses an edit to a callee in another file. The name does not, and it lets
    all installations of the same kernels share them. numba numbers a kernel's files as they come,
    so two kinds of processor that compiled into one folder at once could take the same number.
    """
    processor = cpu_target.target_context.codegen().magic_tuple()
    digest = hashlib.sha256(f"{numba.__version__} {sys.version} {processor}".encode())
    for source in [*sorted(Path(__file__).parent.glob("*.py")), Path(arrays.__file__)]:
        digest.update(source.name.encode() + source.read_bytes())
    for root in _cache_roots():
        folder = root / digest.hexdigest()[:16]
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if root.stat().st_uid == os.getuid():  # the cache is code, so never a stranger's
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
        except OSError:
            continue
    return Path(tempfile.mkdtemp(prefix="pqglu-"))


@cache
def cached_name(module: str) -> str:
    """The folder's name covers `kernels/`. A kernel in a term's file adds that file's digest."""
    if module.startswith(f"{__package__}."):
        return module
    source = Path(str(sys.modules[module].__file__)).read_bytes()
    return f"{module}-{hashlib.sha256(source).hexdigest()[:16]}"


class _QuickCache(FunctionCache):
    """numba's disk cache, less its import of the whole compiler, which costs a second.

    That import defines the run-time support of cached code, and kernels use none.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{cached_name(function.__module__)}.{function.__name__}"  # not its path and date
        self._cache_file = IndexDataCacheFile(str(cache_folder()), name, source_stamp=None)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        return self._load_overload(sig, target_context)


class _Caller:
    """Calls a kernel through numba's dispatcher for a while, and from then on directly.

    Each kernel has a subclass of its own, whose `__call__` is the one way or the other.
    """

    def __init__(self, compiled: Any) -> None:
        self._compiled = compiled
        self.check_next(1)

    def check_next(self, calls: int) -> None:
        self._to_check = calls
        self._go_by(self._checked)

    def _checked(self, *arguments: Any) -> Any:
        check_apart(self._compiled.__name__, arguments)
        result, versions = self._compiled(*arguments), list(self._compiled.overloads.values())
        self._to_check -= 1
        if self._to_check <= 0 and len(versions) == 1:
            self._go_by(versions[0].entry_point)
        return result

    def _go_by(self, way: Callable[..., Any]) -> None:
        own_class: Any = type(self)
        own_class.__call__ = staticmethod(way)


def kernel(function: Function) -> Function:
    """A loop that Python calls, compiled on first use and cached on disk. No arrays may overlap.

    Working out the arguments' types takes numba several µs, as long as a small tile's arithmetic.
    So only the first call is checked, and later ones must pass the same types, by position.
    """
    users_folder, settings.CACHE_DIR = settings.CACHE_DIR, str(cache_folder())
    try:
        compiled: Any = numba.njit(pipeline_class=KernelCompiler, **OPTIONS)(function)
        compiled._cache = _QuickCache(function)
    finally:
        settings.CACHE_DIR = users_folder
    KERNELS.append(compiled)
    _CALLERS.append(type(function.__name__, (_Caller,), {})(compiled))
    return typing.cast(Function, _CALLERS[-1])


def check_next_calls(calls: int) -> None:
    """Check this many more calls of each kernel. The tests hold every caller to the rules so."""
    for caller in _CALLERS:
        caller.check_next(calls)


def inline(function: Function) -> Function:
    """A stencil or a step that only kernels call."""
    compiled: Any = numba.njit(pipeline_class=InlineCompiler, **INLINE)(function)
    resolve = compiled.get_call_template

    def for_any_value(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """numba would compile it again for each constant, which inlining folds anyway."""
        return resolve(tuple(map(numba.types.unliteral, arguments)), keywords)

    compiled.get_call_template = for_any_value
    return typing.cast(Function, compiled)


def signature(compiled: Any) -> tuple[Any, ...]:
    """The argument types that a kernel's annotations declare."""

    def convert(hint: Any) -> Any:
        if typing.get_origin(hint) is Annotated:
            return hint.__metadata__[0]
        if issubclass(hint, tuple):
            return numba.types.BaseTuple.from_types(members(hint), hint)
        return numba.typeof(hint())

    def members(owner: Any) -> list[Any]:
        hints = typing.get_type_hints(owner, include_extras=True)
        return [convert(hint) for name, hint in hints.items() if name != "return"]

    return tuple(members(compiled.py_func))
