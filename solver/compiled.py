"""The decorator for compiled kernels, and the folder that caches them."""

import functools
import getpass
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and run without the interpreter's lock."""
    return _compiled(function)


def kernel_inline(function: Function) -> Function:
    """A kernel that becomes part of its callers, so that their loops can run as SIMD."""
    return _compiled(function, forceinline=True)


def kernel_sum(function: Function) -> Function:
    """A kernel that may add in any order, and so run as SIMD. The order is fixed once built."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def kernel_bare(function: Function) -> Function:
    """A kernel that makes no arrays, and so need not count references to those that it has.

    The counting, at each call and for each view taken, costs more than a small market's sums.
    """
    return _compiled(function, counts=False)


def kernel_bare_inline(function: Function) -> Function:
    """Views that it returns are not counted, so only a bare kernel may be given them."""
    return _compiled(function, counts=False, forceinline=True)


def _compiled(function: Function, counts: bool = True, **options: Any) -> Function:
    settings: Any = numba.config
    theirs, options["_nrt"] = settings.CACHE_DIR, counts
    # Numba reads this setting while decorating, so the caller's own kernels are not affected.
    settings.CACHE_DIR = _cache_folder(function.__module__.split(".")[1])
    try:
        compile_ = numba.njit(
            cache=bool(settings.CACHE_DIR), nogil=True, error_model="numpy", **options
        )
        return cast(Function, compile_(function))
    finally:
        settings.CACHE_DIR = theirs


def market_cache() -> str:
    return _cache_folder("market")


@functools.cache
def _cache_folder(package: str) -> str:
    """A writable folder named after the package's kernels, or "" where there is none.

    Numba notices edits to a kernel's own file only. The digest also covers those it calls.
    """
    paths = sorted((Path(__file__).parent / package).rglob("*.py"))
    sources = [path.read_bytes() for path in paths]
    digest = hashlib.sha256(b"".join(text for text in sources if b"@kernel" in text)).hexdigest()
    for root in (_chosen_root, _private_temporary_root):
        try:
            folder = root() / f"{package}-{digest[:12]}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, KeyError):
            continue
        return str(folder)
    return ""


def _chosen_root() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("flagfall"))


def _private_temporary_root() -> Path:
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    root = Path(tempfile.gettempdir()) / f"flagfall-kernels-{user}"
    root.mkdir(mode=0o700, exist_ok=True)
    # A cache is executable code: never load one that somebody else could have written.
    if hasattr(os, "getuid") and (root.lstat().st_uid != user or root.lstat().st_mode & 0o022):
        raise PermissionError(root)
    return root
