"""Tells the user's own code from that of Python, of installed libraries and of bnp."""

import sys
import sysconfig
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
_LIBRARIES = [Path(sysconfig.get_path("stdlib")).resolve(), *(_ROOT / name for name in ("bnp", "pricers", "branching"))]


def is_builtin(module: str) -> bool:
    """Whether the module comes with Python or with bnp."""
    path = _path(getattr(sys.modules.get(module), "__file__", None))
    if path is None:
        return module in sys.builtin_module_names
    return any(path.is_relative_to(folder) and not _is_installed(path.relative_to(folder)) for folder in _LIBRARIES)


def is_users(module: str) -> bool:
    """Whether the module is neither built in nor installed."""
    path = _path(getattr(sys.modules.get(module), "__file__", None))
    return not (is_builtin(module) or (path and _is_installed(path)))


@cache
def _path(name: str | None) -> Path | None:
    return None if name is None else Path(name).resolve()


def _is_installed(path: Path) -> bool:
    return "site-packages" in path.parts or "dist-packages" in path.parts
