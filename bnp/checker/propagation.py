"""The compiled loops that check a clausal proof, in one file because of Numba's cache.

A lemma follows by reverse unit propagation (RUP) if, with its literals false, unit propagation reaches a
conflict. Then the formula implies it. So the formula implies every stored clause and every lasting value,
whatever has been deleted, and a conflict with no assumption refutes the formula.

A literal is 2·variable, plus 1 if negative, and `values[literal]` is 1, -1, or 0 if unassigned. Clauses lie
end to end as records: a header, then the literals. A negative size field, ~size, marks a deleted clause, or
among a proof's steps a deletion. The hash is that of the clause as written, before any simplification.

A round copies the known clauses to a new store, which drops the deleted and satisfied ones and the false
literals, and then takes a batch of steps. As it sees all its clauses beforehand, no array has to grow: a
stored clause repeats no literal, so a literal has no more watches than occurrences.

Once `stop[0]` is set, kernels end early. That can hide a conflict, but cannot invent one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.checker.compiler import helper, kernel, read_flag
from bnp.graph.sparse import Indices

Records = NDArray[np.int32]
Values = NDArray[np.int8]

# The link is the next clause in a hash bucket, or for a step, its offset in the proof's bytes.
_HASH_LOW, _HASH_HIGH, LINK, _SIZE, HEADER = range(5)
OPEN, REFUTED, FAILED = range(3)
_NONE = -1
_ADD, _DELETE = b"ad"


class _Database(NamedTuple):
    store: Records
    buckets: Records  # the first clause of each; their number is a power of two
    watches: Records  # rows of a clause and its blocker: another of its literals, which if true saves a visit
    starts: Records  # the literal's watches are the rows from its start to its end
    ends: Records
    values: Values
    trail: Records  # the literals made true for the clause in hand


@helper
def _span(records: Records, clause: int) -> Any:
    size = records[clause + _SIZE]
    return HEADER + (size if size >= 0 else ~size)


@helper
def _scramble(literal: int) -> Any:
    word = np.uint64(literal)
    for _ in range(3):
        word *= np.uint64(0x9E3779B97F4A7C15)
        word ^= word >> np.uint64(29)
    return word


@helper
def _write_header(records: Records, clause: int, size: int, is_deletion: bool) -> None:
    total = np.uint64(0)
    for place in range(clause + HEADER, clause + HEADER + size):
        total += _scramble(records[place])
    records[clause + _HASH_LOW] = np.int32(total)
    records[clause + _HASH_HIGH] = np.int32(total >> np.uint64(32))
    records[clause + _SIZE] = ~size if is_deletion else size


@kernel("void(int64[:, ::1], int32[::1])")
def pack(block: Indices, records: Records) -> None:
    """Write a record for each row of signed variables."""
    count, size = block.shape
    for row in range(count):
        clause = row * (HEADER + size)
        for place in range(size):
            records[clause + HEADER + place] = 2 * abs(block[row, place]) + (block[row, place] < 0)
        _write_header(records, clause, size, False)


@helper
def _read_literal(text: NDArray[np.uint8], offset: int, literals: int) -> tuple[int, int]:
    """The literal at `offset`, or _NONE if it is cut short or out of range, and the offset after it."""
    literal = 0
    for length in range(min(5, len(text) - offset)):
        byte = text[offset + length]
        literal |= (byte & 127) << (7 * length)
        if byte < 128:
            return (literal if byte != 0 and 2 <= literal < literals else _NONE), offset + length + 1
    return _NONE, offset


@kernel("UniTuple(int64, 2)(uint8[::1], int64, int32[::1], int64[::1])")
def decode(text: NDArray[np.uint8], literals: int, steps: Records, stop: Indices) -> tuple[int, int]:
    """Write the steps up to the first that is malformed or cut short. Return the bytes and words they take.

    `steps` has two words for each byte, and a header more.
    """
    start = step = 0
    while start < len(text) and (text[start] == _ADD or text[start] == _DELETE) and not read_flag(stop):
        offset, size = start + 1, 0
        while offset < len(text) and text[offset] != 0:
            literal, offset = _read_literal(text, offset, literals)
            if literal == _NONE:
                return start, step
            steps[step + HEADER + size] = literal
            size += 1
        if offset == len(text):
            break
        _write_header(steps, step, size, text[start] == _DELETE)
        steps[step + LINK] = start
        start, step = offset + 1, step + HEADER + size
    return start, step


@helper
def _assign(database: _Database, literal: int, assigned: int) -> int:
    database.values[literal], database.values[literal ^ 1] = 1, -1
    database.trail[assigned] = literal
    return assigned + 1


@helper
def _index(number: int) -> Any:
    """The same number, but known not to be negative, which spares an array's test for that in the inner loops."""
    return np.int64(np.uint32(number))


@helper
def _watch(database: _Database, literal: int, clause: int, blocker: int) -> None:
    row = _index(database.ends[_index(literal)])
    database.watches[row, 0], database.watches[row, 1] = clause, blocker
    database.ends[_index(literal)] = row + 1


@helper
def _move_watch(database: _Database, clause: int, false: int, other: int) -> bool:
    """A clause watches its first two literals. Swap `false` for a later one that is not false, if any."""
    store, first = database.store, _index(clause) + HEADER
    for place in range(first + 2, first + store[_index(clause) + _SIZE]):
        literal = store[_index(place)]
        if database.values[_index(literal)] >= 0:
            store[first], store[first + 1], store[place] = other, literal, false
            _watch(database, literal, clause, other)
            return True
    return False


@helper
def _visit_watches(database: _Database, false: int, assigned: int) -> tuple[bool, int]:
    """Whether a clause that watches the literal is false, and the trail's length with the units found."""
    store, watches, values = database.store, database.watches, database.values
    kept, conflict = database.starts[false], False
    for row in range(database.starts[false], database.ends[false]):
        clause, blocker = watches[_index(row), 0], watches[_index(row), 1]
        if values[_index(blocker)] <= 0 and not conflict:
            if store[_index(clause) + _SIZE] < 0:
                continue
            # The other watched literal becomes the blocker.
            blocker = store[_index(clause) + HEADER] ^ store[_index(clause) + HEADER + 1] ^ false
            if values[_index(blocker)] <= 0:
                if _move_watch(database, clause, false, blocker):
                    continue
                if values[_index(blocker)] < 0:
                    conflict = True
                else:
                    assigned = _assign(database, blocker, assigned)
        watches[_index(kept), 0], watches[_index(kept), 1] = clause, blocker
        kept += 1
    database.ends[false] = kept
    return conflict, assigned


@helper
def _propagate(database: _Database, assigned: int, stop: Indices) -> tuple[bool, int]:
    """Whether the trail leads to a conflict, and its new length."""
    done, conflict = 0, False
    while done < assigned and not conflict and not read_flag(stop):
        conflict, assigned = _visit_watches(database, database.trail[done] ^ 1, assigned)
        done += 1
    return conflict, assigned


@helper
def _assume_false(database: _Database, source: Records, record: int, clause: int) -> tuple[bool, int]:
    """Falsify a record's unassigned literals, and copy them to the store at `clause`, each once.

    Return whether the record is satisfied or a tautology, and the number of those literals.
    """
    size = 0
    for place in range(record + HEADER, record + HEADER + source[record + _SIZE]):
        literal = source[place]
        if database.values[literal] > 0:
            return True, size
        if database.values[literal] == 0:
            database.store[clause + HEADER + size] = literal
            size = _assign(database, literal ^ 1, size)
    return False, size


@helper
def _undo(database: _Database, assigned: int) -> None:
    for place in range(assigned):
        literal = database.trail[place]
        database.values[literal] = database.values[literal ^ 1] = 0


@helper
def _attach(database: _Database, source: Records, record: int, clause: int, size: int) -> None:
    store, bucket = database.store, source[record + _HASH_LOW] & (len(database.buckets) - 1)
    store[clause + _HASH_LOW], store[clause + _HASH_HIGH] = source[record + _HASH_LOW], source[record + _HASH_HIGH]
    store[clause + LINK], store[clause + _SIZE] = database.buckets[bucket], size
    database.buckets[bucket] = clause
    first, second = store[clause + HEADER], store[clause + HEADER + 1]
    _watch(database, first, clause, second)
    _watch(database, second, clause, first)


@helper
def _add(database: _Database, source: Records, record: int, used: int, is_lemma: bool, stop: Indices) -> Any:
    """The outcome of adding a record, and the words of the store then in use."""
    satisfied, size = _assume_false(database, source, record, used)
    follows, assigned = True, size
    if is_lemma and not satisfied:
        follows, assigned = _propagate(database, size, stop)
    _undo(database, assigned)
    if not follows:
        return FAILED, used
    if satisfied:
        return OPEN, used
    if size == 0:
        return REFUTED, used
    if size == 1:  # a unit becomes a lasting value, which no deletion takes back
        conflict, _ = _propagate(database, _assign(database, database.store[used + HEADER], 0), stop)
        return (REFUTED if conflict else OPEN), used
    _attach(database, source, record, used, size)
    return OPEN, used + HEADER + size


@helper
def _delete(database: _Database, low: int, high: int, stop: Indices) -> None:
    """Mark one clause with this hash, if there is any. Its watches go when they are next visited."""
    store, bucket = database.store, low & (len(database.buckets) - 1)
    previous, clause = _NONE, database.buckets[bucket]
    while clause != _NONE and not read_flag(stop):
        if store[clause + _HASH_LOW] == low and store[clause + _HASH_HIGH] == high:
            store[clause + _SIZE] = ~store[clause + _SIZE]
            if previous == _NONE:
                database.buckets[bucket] = store[clause + LINK]
            else:
                store[previous + LINK] = store[clause + LINK]
            return
        previous, clause = clause, store[clause + LINK]


@kernel("int64(int32[::1], int32[::1], int64[::1])")
def _count_occurrences(records: Records, occurrences: Records, stop: Indices) -> int:
    """Tally the literals of the records whose size field is not negative, and count those records."""
    record = count = 0
    while record < len(records) and not read_flag(stop):
        for place in range(record + HEADER, record + HEADER + records[record + _SIZE]):
            occurrences[records[place]] += 1
        count += records[record + _SIZE] >= 0
        record += _span(records, record)
    return count


@kernel(
    "UniTuple(int64, 2)(int32[::1], int32[::1], Tuple((int32[::1], int32[::1], int32[:, ::1], int32[::1],"
    " int32[::1], int8[::1], int32[::1])), int64[::1])"
)
def _take_records(known: Records, steps: Records, arrays: Any, stop: Indices) -> tuple[int, int]:
    """OPEN and the words of the store in use, or another outcome and the record that led to it."""
    database = _Database(*arrays)
    used = 0
    for is_step in (False, True):
        source, record = steps if is_step else known, 0
        while record < len(source) and not read_flag(stop):
            if source[record + _SIZE] >= 0:
                outcome, used = _add(database, source, record, used, is_step, stop)
                if outcome != OPEN:
                    return outcome, record
            elif is_step:
                _delete(database, source[record + _HASH_LOW], source[record + _HASH_HIGH], stop)
            record += _span(source, record)
    return OPEN, used


def run_round(known: Records, steps: Records, values: Values, stop: Indices) -> tuple[int, Records]:
    """OPEN and the clauses now known, or FAILED and the steps from the one at fault, or REFUTED."""
    occurrences = np.zeros(len(values), np.int32)
    count = _count_occurrences(known, occurrences, stop) + _count_occurrences(steps, occurrences, stop)
    starts = np.cumsum(occurrences, dtype=np.int32) - occurrences
    database = _Database(
        store=np.empty(len(known) + len(steps), np.int32),
        buckets=np.full(1 << count.bit_length(), _NONE, np.int32),
        watches=np.empty((occurrences.sum(), 2), np.int32),
        starts=starts,
        ends=starts.copy(),
        values=values,
        trail=np.empty(len(values) // 2, np.int32),
    )
    # If the flag cut the count short, it also keeps this from taking a record.
    outcome, place = _take_records(known, steps, tuple(database), stop)
    return outcome, database.store[:place] if outcome == OPEN else steps[place:]
