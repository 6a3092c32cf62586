"""Tells the user's own code from that of Python, of installed libraries and of bnp."""

import sys
import sysconfig
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()


def is_bnps(module: str) -> bool:
    path = _path(getattr(sys.modules.get(module), "__file__", None))
    return path is not None and any(path.is_relative_to(_ROOT / name) for name in ("bnp", "pricers", "branching"))


def is_users(module: str) -> bool:
    """Whether a loaded module is neither Python's, nor installed, nor bnp's."""
    name = getattr(sys.modules.get(module), "__file__", None)
    return module not in sys.builtin_module_names if name is None else is_users_file(name) and not is_bnps(module)


def is_users_file(name: str) -> bool:
    path = _path(name)
    assert path is not None
    is_installed = "site-packages" in path.parts or "dist-packages" in path.parts
    return not (is_installed or path.is_relative_to(_STANDARD_LIBRARY))


@cache
def _path(name: str | None) -> Path | None:
    return None if name is None else Path(name).resolve()
