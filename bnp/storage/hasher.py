"""Hashes an object as joblib does, but with the code of the user's functions and classes instead of their names.

A function is its bytecode and whatever that refers to: its closure, its defaults and the globals that it reads. So
comments, line numbers and paths do not count. A library's functions and classes count by name.
"""

import dis
import enum
import importlib.util
import io
import itertools
import random
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import suppress
from functools import cached_property, partial
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import networkx as nx
import numpy as np
from joblib.hashing import NumpyHasher

from bnp.model.plugins import MASTER_METHODS, METHODS
from bnp.storage.ownership import is_bnps, is_users, is_users_file

NO_PART_OF_A_PROBLEM = (
    *(type(threading.Lock()), type(threading.RLock()), threading.Thread, threading.local, Executor),
    *(threading.Event, threading.Condition, threading.Semaphore, threading.Barrier),
    *(random.Random, np.random.Generator, np.random.RandomState),
)
CODE = (FunctionType, type, ModuleType, property, cached_property, staticmethod, classmethod)
ATTRIBUTE_READS = ("LOAD_ATTR", "LOAD_METHOD")
PLAIN = (int, float, str, bool, tuple, list)
VIEWS: Any = (MappingProxyType, type({}.keys()), type({}.values()), type({}.items()))


class CodeHasher(NumpyHasher):
    """Without `with_data`, it follows only code. That is for a plugin whose `identity` stands for its data."""

    def __init__(self, with_data: bool = True, packages: frozenset[str] = frozenset()) -> None:
        super().__init__("sha256")
        self._with_data = with_data
        self._packages = set(packages)
        """Those that a plugin comes from. Their code is the user's even if they are installed."""

    def reducer_override(self, value: Any) -> Any:
        """The pickler's hook. Nothing is ever loaded from this pickle, so the callable is a placeholder."""
        if type(value) in PLAIN or (parts := self._parts(value)) is None:
            return NotImplemented
        return list, (), parts  # as the state, since that may lead back to the value

    def _parts(self, value: Any) -> list[Any] | None:
        """What stands for the value, unless its pickle will do."""
        # Equal sets and dictionaries are the same data. Their order may change from process to process.
        if type(value) in (set, frozenset):
            return ["set", *sorted(value, key=_sort_key)]
        if type(value) is dict:
            return ["dict", *itertools.chain(*sorted(value.items(), key=lambda pair: _sort_key(pair[0])))]
        if isinstance(value, type):
            return self._class(value) if self._is_own(value.__module__) else None
        self._note_package(value)
        if self._with_data and (identity := self._identity(value)) is not None:
            code = value if isinstance(value, FunctionType) else type(value)
            return [identity, CodeHasher(False, frozenset(self._packages)).hash(code)]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, CodeType):
            return [value.co_code, list(value.co_consts), list(value.co_names), value.co_exceptiontable]
        if isinstance(value, ModuleType):
            return self._members(vars(value)) if self._is_own(value.__name__) else [value.__name__]
        return self._library_object(value)

    def _library_object(self, value: Any) -> list[Any] | None:
        """Some cannot be pickled, or have caches that come and go."""
        if isinstance(value, NO_PART_OF_A_PROBLEM) or (isinstance(value, io.IOBase) and _is_for_output(value)):
            return ["ignored"]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, VIEWS):
            return list(value.items() if isinstance(value, MappingProxyType) else value)
        if isinstance(value, nx.Graph):
            views = {"__networkx_cache__", "adj", "succ", "pred", "nodes", "edges", "degree"}
            views |= {"in_edges", "out_edges", "in_degree", "out_degree"}
            return [type(value), *(pair for pair in vars(value).items() if pair[0] not in views)]
        if _is_wrapper(value) and not self._is_own(type(value).__module__):
            return [value.__wrapped__]
        return None

    def _function(self, function: FunctionType) -> list[Any]:
        held: dict[Any, Any] = dict(enumerate(_closure(function)))
        held |= function.__kwdefaults__ or {}
        if not self._is_own(function.__globals__.get("__name__", "")):
            return [function.__code__.co_qualname, self._members(held)]
        instructions = [each for code in _nested(function.__code__) for each in dis.get_instructions(code)]
        named = {each.argval for each in instructions if each.opname in (*ATTRIBUTE_READS, "IMPORT_FROM")}
        for name, module in _imports(instructions, function.__globals__.get("__package__")):
            held[f"import {name}"] = self._used(module, named)
        for each, following in itertools.pairwise(instructions):
            if each.opname in ("LOAD_GLOBAL", "LOAD_NAME") and (name := each.argval) in function.__globals__:
                value = function.__globals__[name]
                if following.opname not in ATTRIBUTE_READS:  # a module may be handed on
                    held[name] = value
                elif name not in held:
                    held[name] = self._used(value, named)
        return [function.__code__, self._members(held | vars(function) | {"defaults": function.__defaults__})]

    def _used(self, value: Any, names: set[str]) -> Any:
        """Of one of the user's modules, only what a function names."""
        if not (isinstance(value, ModuleType) and self._is_own(value.__name__)):
            return value
        used = {name: self._used(each, names - {name}) for name, each in vars(value).items() if name in names}
        return _Used(self._members(dict(sorted(used.items()))))

    def _class(self, kind: type) -> list[Any]:
        return [kind.__name__, *kind.__bases__, self._members(vars(kind))]

    def _members(self, members: Any) -> list[Any]:
        """Without the bookkeeping that Python keeps among them."""
        kept = []
        for name, member in members.items():
            is_code = isinstance(member, (*CODE, _Used)) or _is_wrapper(member)
            is_bookkeeping = str(name).startswith(("__", "_abc_"))
            if is_code or (self._with_data and not is_bookkeeping):
                kept.append((name, member))
            elif type(member) in (dict, list, tuple) and not is_bookkeeping:  # such as a table of functions
                values = member.values() if type(member) is dict else member
                kept += [(name, each) for each in values if isinstance(each, FunctionType)]
        return kept

    def _identity(self, value: Any) -> str | None:
        """A plugin's. One that it inherits from a built-in pricer knows nothing of its own data."""
        if not _is_plugin(value) or not isinstance(identity := getattr(value, "identity", None), str):
            return None
        definer = next((kind for kind in type(value).__mro__ if "identity" in vars(kind)), type(value))
        return identity if self._is_own(definer.__module__) == self._is_own(type(value).__module__) else None

    def _note_package(self, value: Any) -> None:
        if any(callable(getattr(type(value), method, None)) for method in ("price", "separate")):
            self._packages.add(type(value).__module__.partition(".")[0])

    def _is_own(self, module: str) -> bool:
        return is_users(module) or (module.partition(".")[0] in self._packages and not is_bnps(module))


class _Used(list[Any]):
    """The members of a module that a function uses."""


def _is_plugin(value: Any) -> bool:
    return callable(value) or any(hasattr(type(value), method) for method in (METHODS | MASTER_METHODS).values())


def _is_wrapper(value: Any) -> bool:
    """Such as a function that Numba has compiled, or one with a cache."""
    return callable(value) and "__wrapped__" in getattr(value, "__dict__", ()) and not isinstance(value, partial)


def _is_for_output(file: io.IOBase) -> bool:
    return file.closed or file.writable()


def _closure(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # its variable has no value yet
            yield cell.cell_contents


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imports(instructions: list[dis.Instruction], package: str | None) -> Iterator[tuple[str, ModuleType]]:
    """The user's modules that a function imports when it runs."""
    for place, each in enumerate(instructions):
        if each.opname == "IMPORT_NAME":
            level = [earlier.argval for earlier in instructions[:place] if earlier.opname != "EXTENDED_ARG"][-2]
            with suppress(ImportError, ValueError):
                name = importlib.util.resolve_name("." * level + each.argval, package)
                top = sys.modules.get(name.partition(".")[0])
                found = top.__spec__ if top else importlib.util.find_spec(name.partition(".")[0])
                places = found and [*(found.submodule_search_locations or ()), *[found.origin] * found.has_location]
                if places and is_users_file(str(places[0])):
                    yield name, importlib.import_module(name)


def _sort_key(value: Any, depth: int = 3) -> str:
    """The same in every process. It looks only a little way in, since objects may refer to each other."""
    if type(value) in (int, str) or isinstance(value, enum.Enum):
        return repr(value)
    if depth == 0 or isinstance(value, dict):
        return ""
    if isinstance(value, tuple | list | set | frozenset):
        keys = [_sort_key(each, depth - 1) for each in value]
        return f"({','.join(keys if isinstance(value, tuple | list) else sorted(keys))})"
    names = [*getattr(value, "__dict__", ()), *getattr(type(value), "__slots__", ())]
    attributes = [getattr(value, name, None) for name in names if not name.startswith("__")]
    if attributes or " at 0x" in repr(value):  # an address differs in every process
        return type(value).__name__ + _sort_key(attributes, depth)
    return repr(value)
