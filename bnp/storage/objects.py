"""The user's keys and payloads as JSON, and back, without running anything that a file names.

Pickling takes objects apart, and `_Reader` reads a pickle into mere `_Record`s of what it would have called. A record
becomes an object only if it is a known kind of value, or the attributes of a class that the program has loaded.
docs/stored-files.md describes the format.
"""

import collections
import dataclasses
import enum
import io
import math
import pickle
import sys
import uuid
import zoneinfo
from types import MemberDescriptorType
from typing import Any

import numpy as np

from bnp.errors import InputError
from bnp.storage.ownership import is_users

Table = list[dict[str, Any]]
"""Every compound value once, the outermost first. Others refer to the one at position i as [i]."""

VALUES = {
    *(f"builtins:{name}" for name in ("complex", "float", "range")),
    *(f"datetime:{name}" for name in ("date", "datetime", "time", "timedelta", "timezone")),
    *("decimal:Decimal", "fractions:Fraction", "collections:Counter"),
    *(f"pathlib:{pure}{system}Path" for pure in ("", "Pure") for system in ("Posix", "Windows")),
    "pandas._libs.tslibs.timestamps:_unpickle_timestamp",
    "pandas._libs.tslibs.timedeltas:_timedelta_unpickle",
}
"""These are called with their arguments, and do nothing but make a value."""
CONTAINERS = {
    *("builtins:dict", "builtins:list", "builtins:set", "types:SimpleNamespace"),
    *(f"collections:{name}" for name in ("OrderedDict", "defaultdict", "deque")),
}
BASES = (str, int, float, tuple, list, dict, set, frozenset, object)
WRAPPERS = (collections.ChainMap, collections.UserDict, collections.UserList, collections.UserString)
FACTORIES = {
    f"{kind.__module__}:{kind.__name__}": kind
    for kind in (bool, dict, float, int, list, set, str, tuple, collections.Counter, collections.deque)
}
"""Of a defaultdict."""


def as_table(values: list[Any]) -> Table:
    """Raises `InputError` for a value that would not come back."""
    try:
        table = table_of_pickle(pickle.dumps(values, protocol=4))
    except (pickle.PicklingError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"a checkpoint stores keys and the columns' data as plain data: {error}") from None
    from_table(table)
    return table


def table_of_pickle(pickled: bytes) -> Table:
    try:
        values = [_Reader(io.BytesIO(pickled)).load()]
    except (pickle.UnpicklingError, AttributeError, EOFError, TypeError, ValueError):
        raise InputError("a key or a column's data is not plain data") from None
    places, table = dict[int, int](), Table()

    def reference(value: Any) -> Any:
        if value is None or type(value) in (bool, int, str) or (type(value) is float and math.isfinite(value)):
            return value
        if id(value) not in places:
            places[id(value)] = len(values)
            values.append(value)
        return [places[id(value)]]

    for value in values:  # which grow meanwhile
        name, parts = _taken_apart(value)
        table.append({"type": name} | {part: list(map(reference, each)) for part, each in parts.items() if each})
    return table


def from_table(table: Table) -> Any:
    return _Builder(table).value([0])


class _Record:
    """Stands in for a class or a function, and notes what the pickle does with it."""

    name: str
    parts: dict[str, list[Any]]

    def __new__(cls, *arguments: Any) -> "_Record":
        record = super().__new__(cls)
        record.parts = {"arguments": list(arguments), "state": [], "items": [], "pairs": []}
        return record

    def __call__(self, *arguments: Any) -> "_Record":
        return type("Record", (_Record,), {"name": "call"})(self, *arguments)

    def __setstate__(self, state: Any) -> None:
        self.parts["state"].append(state)

    def append(self, item: Any) -> None:
        self.parts["items"].append(item)

    def __setitem__(self, key: Any, value: Any) -> None:
        self.parts["pairs"] += key, value


class _Reader(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> type:
        return type("Record", (_Record,), {"name": f"{module}:{name}"})


def _taken_apart(value: Any) -> tuple[str, dict[str, list[Any]]]:
    if isinstance(value, _Record):
        return value.name, value.parts
    if isinstance(value, type):
        return "name", {"arguments": [vars(value)["name"]]}
    name = f"builtins:{type(value).__name__}"
    if isinstance(value, bytes | float):
        return name, {"arguments": [value.hex() if isinstance(value, bytes) else str(value)]}
    if isinstance(value, dict):
        return name, {"pairs": [each for pair in value.items() for each in pair]}
    return name, {"items": list(value)}


class _Builder:
    """Makes the objects of a table, each once."""

    def __init__(self, table: Table) -> None:
        self._table, self._built = table, dict[int, Any]()

    def value(self, reference: Any) -> Any:
        if not isinstance(reference, list):
            return reference
        if (place := reference[0]) not in self._built:
            try:
                self._build(place, self._table[place]["type"])
            except InputError:
                raise
            except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
                raise _not_data(self._table[place]["type"]) from None
        return self._built[place]

    def _part(self, place: int, part: str) -> list[Any]:
        return list(map(self.value, self._table[place].get(part, ())))

    def _plain(self, place: int, part: str) -> list[Any]:
        """For a part that Python or NumPy will look into, which would call the methods of the user's objects."""
        values = self._part(place, part)
        inner = [each for value in values if type(value) is tuple for each in value]
        if any(is_users(type(value).__module__) or dataclasses.is_dataclass(value) for value in values + inner):
            raise _not_data(self._table[place]["type"])
        return values

    def _name(self, place: int) -> str | None:
        """The class or function that is the first argument. It is never made a value, so nothing can call it."""
        for reference in self._table[place].get("arguments", ())[:1]:
            return str(self._table[reference[0]]["arguments"][0])
        return None

    def _build(self, place: int, name: str) -> None:
        if name in ("builtins:tuple", "builtins:frozenset"):
            made = _loaded(name)(self._part(place, "items"))
        elif name == "builtins:bytes":
            made = bytes.fromhex(*self._part(place, "arguments"))
        elif name == "builtins:bytearray":
            made = bytearray(b"".join(self._plain(place, "arguments")))
        elif name == "call" and self._name(self._table[place]["arguments"][0][0]) == "zoneinfo:ZoneInfo":
            made = zoneinfo.ZoneInfo(self._table[place]["arguments"][1])
        elif name in VALUES:
            made = _loaded(name)(*self._plain(place, "arguments"))
        elif name == "uuid:UUID":
            made = uuid.UUID(int=self._plain(place, "state")[0]["int"])
        elif name.startswith(("numpy:", "numpy.")):
            made = self._numpy(place, name)
        elif name == "builtins:getattr":  # how some releases of Python pickle a member of an enumeration
            made = _members(self._name(place) or name)[self._table[place]["arguments"][1]]
        elif name == "call":
            raise _not_data("a call")
        elif name == "name":
            raise _not_data(*self._part(place, "arguments"))
        elif isinstance(kind := _loaded(name), enum.EnumType):
            (value,) = self._part(place, "arguments")
            found = [member for member in _members(name).values() if member.value == value]
            made = kind(int(value)) if issubclass(kind, enum.Flag) and type(value) is int else found[0]
        else:  # it is known before its parts are made, since they may refer to it
            made = self._built[place] = self._empty(place, name)
            _fill(made, self._plain(place, "state"), self._part(place, "items"), self._part(place, "pairs"))
        self._built[place] = made

    def _empty(self, place: int, name: str) -> Any:
        kind = _loaded(name)
        if name == "collections:defaultdict":
            return kind(FACTORIES[factory] if (factory := self._name(place)) else None)
        if name in CONTAINERS:
            return kind(*self._plain(place, "arguments"))
        if issubclass(kind, tuple) and hasattr(kind, "_fields"):
            return tuple.__new__(kind, self._part(place, "arguments"))
        if not _is_only_attributes(kind):
            raise _not_data(name)
        base: Any = next(base for base in BASES if issubclass(kind, base))
        arguments = self._part(place, "arguments")
        if arguments and (base in (list, dict, object) or type(arguments[0]) not in BASES):  # they are for __init__
            raise _not_data(name)
        made = base.__new__(kind, *arguments)
        if base is set:
            set.update(made, *arguments)
        return made

    def _numpy(self, place: int, name: str) -> Any:
        """NumPy's own way back trusts its input."""
        if name == "numpy:dtype" and (kind := np.dtype(self._plain(place, "arguments")[0])).kind in "biufcSUMmO":
            _, order, *rest = self._plain(place, "state")[0]
            if kind.kind in "Mm":
                unit, count, *_ = rest[-1][1]
                kind = np.dtype(f"{kind.char}8[{int(count)}{unit.decode()}]")
            return kind.newbyteorder(order)
        if name.endswith(".multiarray:scalar"):
            kind, content = self._plain(place, "arguments")
            return np.frombuffer(content, kind)[0] if content else kind.type()
        if name.endswith(".multiarray:_reconstruct") and self._name(place) == "numpy:ndarray":
            _, shape, kind, is_by_columns, content = self._plain(place, "state")[0]
            if kind.kind == "O":  # whose elements come in a list, row by row
                return np.fromiter(content, object, len(content)).reshape(shape)
            return np.frombuffer(content, kind).reshape(shape, order="F" if is_by_columns else "C").copy()
        raise _not_data(name)


def _members(name: str) -> Any:
    if not isinstance(kind := _loaded(name), enum.EnumType):
        raise _not_data(name)
    return kind.__members__


def _is_only_attributes(kind: Any) -> bool:
    """Whether an object is whole once it has its attributes, and does nothing when it goes."""
    restorer = getattr(kind, "__setstate__", None)
    has_own_pickle = (
        kind.__reduce__ not in [base.__reduce__ for base in BASES] or kind.__reduce_ex__ is not object.__reduce_ex__
    )
    if has_own_pickle or hasattr(kind, "__del__") or (restorer and restorer.__module__ != "dataclasses"):
        return False
    return dataclasses.is_dataclass(kind) or is_users(kind.__module__) or kind in WRAPPERS


def _fill(made: Any, state: list[Any], items: list[Any], pairs: list[Any]) -> None:
    """With the methods of the built-in containers and with plain attributes, whatever the class has overridden."""
    base: Any = next((kind for kind in type(made).__mro__ if kind.__module__ in ("builtins", "collections")), object)
    for item in items:
        (set.add if base is set else base.append)(made, item)
    for key, value in zip(pairs[::2], pairs[1::2], strict=True):
        base.__setitem__(made, key, value)
    for given in state:
        if isinstance(given, list):  # a frozen dataclass with slots
            given = dict(zip((field.name for field in dataclasses.fields(made)), given, strict=True))
        for attributes in filter(None, given if isinstance(given, tuple) else [given]):
            for name, value in attributes.items():
                if isinstance(slot := getattr(type(made), name, None), MemberDescriptorType):
                    slot.__set__(made, value)
                else:
                    vars(made)[name] = value


def _loaded(name: str) -> Any:
    """Nothing is imported, since an import runs code."""
    module, _, path = name.partition(":")
    found: Any = sys.modules.get(module)
    for attribute in path.split("."):
        found = getattr(found, "__dict__", {}).get(attribute)
    if found is None:
        raise InputError(f"a key or a column's data is a {module}.{path}, which this program has not loaded")
    return found


def _not_data(name: str) -> InputError:
    return InputError(
        f"a key or a column's data needs {name.replace(':', '.')}, and a checkpoint runs no code; use numbers, texts, "
        "dates, containers, arrays, enumerations, dataclasses or plain classes of your own"
    )
