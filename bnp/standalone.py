"""Checks a certificate of a colouring question's bounds, with nothing but Python 3.11 or later.

    python3 -I -S check.py GRAPH.col CERTIFICATE

GRAPH.col is a DIMACS file. For a question about edges or with side conditions, it is the one that `bnp convert` writes,
whose comments `c bnp …` state them. The exit status is 0 if the certificate is valid, and 1 if it is not. It is 2 if a
file cannot be read, or if the certificate is beyond this checker, which says nothing against it.

The upper bound is a colouring. The lower bound is a proof, in which each *root* shows that a graph needs some number
of colours, and may leave claims to other roots. The docstring of each `check_` function says why its rule is sound.
The format is that of bnp's docs/certificates.md, versions 1 to 5. This file was written from that page, and shares no
code with the solver or with `bnp verify`.

You must trust this file, Python and its standard library, the machine, and that GRAPH.col is the question you mean. A
`mycielski` step also rests on Stiebitz's theorem. Nothing in the certificate is trusted, and all arithmetic is exact.
"""

import base64
import gzip
import hashlib
import json
import math
import sys
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, combinations, pairwise, product
from typing import Any, NamedTuple

Graph = defaultdict[int, set[int]]  # the neighbours of each vertex
Step = dict[str, Any]  # one line of a certificate
Steps = dict[tuple[str, int], list[Step]]  # by kind and node, in file order; all roots are of the kind "root"
Claim = tuple[int, Graph, int]  # the root at this node must prove that this graph needs this many colours
Members = tuple[int, ...]  # a stable set
Notes = dict[str, list[list[int]]]  # the numbers of the comments `c bnp KEY …`, by key
Rows = list[int]  # a small graph: bit u of row v says that u and v are adjacent


class InvalidError(Exception):
    """The certificate does not prove what it says."""


class UnsupportedError(Exception):
    """This checker cannot tell whether the certificate is valid."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise InvalidError(reason)


def support(condition: object, reason: str) -> None:
    if not condition:
        raise UnsupportedError(reason)


COST_PROBLEMS = ("weighted", "lists", "demands", "combined")
QUANTITIES = {
    "chromatic": "chromatic number",
    "fractional": "fractional chromatic number",
    "edges": "chromatic index",
    "precolored chromatic": "chromatic number with presets",
    "precolored edges": "chromatic index with presets",
} | dict.fromkeys(COST_PROBLEMS, "least cost")
# How many numbers each kind of note has, if that is fixed. Those of the second line begin with a vertex.
NOTES = {"format": 1, "max_colors": 1, "capacity": 1, "given_vertices": 1, "named": 1, "costs": 0}
VERTEX_NOTES = {"ends": 3, "preset": 2, "weight": 2, "demand": 2, "size": 2, "list": 0}


class Question(NamedTuple):
    problem: str
    size: int
    graph: Graph
    notes: Notes

    def number(self, key: str, default: Any = None) -> Any:
        return self.notes[key][0][0] if key in self.notes else default

    def by_vertex(self, key: str) -> dict[int, list[int]]:
        return {vertex - 1: values for vertex, *values in self.notes.get(key, [])}


def read_note(words: list[bytes], notes: Notes, place: str) -> None:
    key, widths = words[0].decode("latin-1"), NOTES | VERTEX_NOTES
    support(key in widths and (key != "format" or words[1:] == [b"1"]), f"{place} needs a later checker")
    numbers = [int(word) for word in words[1:] if word.isdigit() and len(word) < 20]
    if len(numbers) != (widths[key] or len(words) - 1) or len(numbers) < max(len(words) - 1, key in VERTEX_NOTES):
        raise OSError(f"{place}: expected {widths[key] or 'some'} numbers after {key!r}")
    notes.setdefault(key, []).append(numbers)


def read_question(path: str) -> Question:
    """Vertex i of the file gets the number i − 1."""
    graph: Graph = defaultdict(set)
    problem, size, missing, notes = "chromatic", -1, 0, dict[str, list[list[int]]]()
    with open(path, "rb") as file:
        for number, line in enumerate(file, 1):
            if (words := line.split())[:3] == [b"c", b"bnp", b"problem"] and notes:
                problem = b" ".join(words[3:]).decode("latin-1")
            elif words[:2] == [b"c", b"bnp"] and words[2:] and (notes or words[2] == b"format"):
                read_note(words[2:], notes, f"{path}, line {number}")
            if not words or words[0].startswith(b"c") or words[0] == b"n":
                continue
            values = [int(word) for word in words[-2:] if word.isdigit() and len(word) < 10]
            if len(values) == 2 and words[:-2] == [b"e"] and min(values) >= 1 and max(values) <= size:
                add_edge(graph, values[0] - 1, values[1] - 1)
                missing -= 1
            elif len(values) == 2 and words[:-2] in ([b"p", b"edge"], [b"p", b"col"]) and size < 0:
                size, missing = values
            else:
                expected = "'p edge N M'" if size < 0 else f"'e U V' with vertices from 1 to {size}"
                raise OSError(f"{path}, line {number}: expected {expected}")
    if size < 0 or missing > 0:
        raise OSError(f"{path}: it lacks " + ("the line 'p edge N M'" if size < 0 else f"{missing} of its edge lines"))
    for key, rows in notes.items():
        owners = {row[0] for row in rows if 1 <= row[0] <= size} if key in VERTEX_NOTES else {key}
        if len(owners) < len(rows):
            raise OSError(f"{path}: a line 'c bnp {key}' is repeated, or is about no vertex")
    return Question(problem, size, graph, notes)


def read_lines(path: str, longest: int) -> Iterator[Step]:
    with open(path, "rb") as raw, gzip.GzipFile(fileobj=raw) as file:
        number = 1
        try:
            while line := file.readline(longest + 1):
                support(len(line) <= longest, f"line {number} is longer than the limit of {longest} bytes")
                require(b"\\" not in line and b"-" not in line, "it has an escape or a minus sign")
                pairs = json.loads(line.decode(), object_pairs_hook=tuple)
                require(type(pairs) is tuple and len(dict(pairs)) == len(pairs), "expected an object with unique keys")
                yield dict(pairs)
                number += 1
        except (InvalidError, gzip.BadGzipFile, zlib.error, EOFError, ValueError, RecursionError) as error:
            raise InvalidError(f"line {number} cannot be decoded: {error}") from None


def holds_integers(value: object, depth: int = 0, limit: float = 2**62) -> bool:
    """Whether this is an integer within `depth` levels of lists. True and 1.0 are not integers."""
    if depth:
        return isinstance(value, list) and all(holds_integers(each, depth - 1, limit) for each in value)
    return type(value) is int and 0 <= value < limit


def digest(numbers: Iterable[int], tail: bytes = b"") -> str:
    return hashlib.sha256(b"".join(number.to_bytes(8, "little", signed=True) for number in numbers) + tail).hexdigest()


def given_edges(question: Question) -> tuple[int, list[list[int]]]:
    """The user's number of vertices, and edges. In edge colouring, the file's graph must be their line graph."""
    if not question.problem.endswith("edges"):
        graph = question.graph
        return question.size, sorted([tail, head] for tail in graph for head in graph[tail] if tail < head)
    size, ends, stars = question.number("given_vertices", 0), question.by_vertex("ends"), defaultdict(set)
    edges = [[end - 1 for end in ends.get(edge, [0, 0])] for edge in range(question.size)]
    for edge, (tail, head) in enumerate(edges):
        stars[tail].add(edge)
        stars[head].add(edge)
    for edge, (tail, head) in enumerate(edges):
        if not 0 <= tail < head < size or question.graph[edge] != (stars[tail] | stars[head]) - {edge}:
            raise OSError(f"vertex {edge + 1} of the graph's file is not the edge that its line 'c bnp ends' says")
    return size, edges


def read_header(header: Step, question: Question) -> None:
    """The first line must describe this question."""
    require(header.get("format") == "bnp certificate", "line 1 is not that of a bnp certificate")
    problem, version = header.get("problem"), header.get("version", 0)
    require(holds_integers(version) and version and isinstance(problem, str), "line 1 has no version or problem")
    support(version <= 5, f"the certificate has version {version}, and this checker reads versions 1 to 5")
    support(problem in QUANTITIES, f"this checker does not know the problem {problem!a:.40}")
    is_plain = problem in ("chromatic", "fractional") and "max_colors" not in header
    advice = "write its file with `bnp convert` and the flags that it was solved with"
    support(is_plain or question.notes, f"the certificate is about more than a graph; {advice}")
    require(problem == question.problem or (is_plain and question.problem == "chromatic"), "it asks another question")
    require(
        version >= {"combined": 5}.get(str(problem), 4 if problem in COST_PROBLEMS else 2 - is_plain), "it is too old"
    )
    size, edges = given_edges(question)
    graph = {"vertices": size, "edges": len(edges), "sha256": digest([size, *(u * size + v for u, v in edges)])}
    conditions = {"conditions": read_terms(question).digest()} if problem == "combined" else {}
    if problem not in COST_PROBLEMS and "max_colors" in question.notes:
        conditions["max_colors"] = question.number("max_colors")
    require(holds_integers([header.get("vertices"), header.get("edges")], 1), "line 1 has a wrong type")
    require(header == header | graph, "it is about another graph")
    expected = {"format": "bnp certificate", "version": version, "problem": problem}
    require(header == expected | graph | conditions, "it is about other conditions, or line 1 has other keys")


def validate(step: Step, version: int, size: int) -> None:
    """Refuse a step that is ill-formed, whether or not the proof uses it."""
    rule = step.get("rule")
    require(isinstance(rule, str) and rule in RULES and RULES[rule][0] <= version, f"unknown rule in version {version}")
    depths = {key.lstrip("["): key.count("[") for key in RULES[step["rule"]][1].split()}
    require(step.keys() == {"rule", *depths}, f"expected the keys rule, {', '.join(depths)}")
    for key, depth in depths.items():
        if key == "drat":
            require(isinstance(step[key], str), "drat has a wrong type")
            step[key] = base64.b64decode(step[key], validate=True)
        elif key not in ("root", "coloring") or step[key] is not None:
            require(holds_integers(step[key], depth), f"{key} has a wrong type, or passes the limit of 2^62")
    vertices = step.get("vertices", [])
    require(len(set(vertices)) == len(vertices), "it repeats a vertex")
    require(all(vertex < size for vertex in step.get("image") or vertices), "a vertex is out of range")
    require(sum(step.get("weights", [])) < 2**62, "the weights' sum passes the limit of 2^62")
    if "pair" in step:
        require(len(step["pair"]) == len(set(step["pair"])) == 2, "a pair needs two distinct positions")
    elif rule == "mycielski":
        require(step["clique"] >= 2 and 0 not in step["layers"], "the clique or a layer is out of range")
    elif rule in ("formula", "direct"):
        require(step["colors"] >= max(1, step["clique"]) and step["clique"] <= len(vertices), "a size is out of range")
    elif rule == "join":
        require(len(step["parts"]) == len(step["bounds"]) and 0 not in step["bounds"], "each part needs a bound")
    elif rule == "modules":
        sizes, bounds = step["sizes"], step["bounds"]
        require(len(step["parts"]) == len(bounds) == len(sizes) and sum(sizes) <= len(vertices), "a size is wrong")
        require(all(1 <= bound <= size for bound, size in zip(bounds, sizes, strict=True)), "a bound is out of range")
    elif rule == "palettes":
        require(all(len(each) == len({*each} & {*range(len(vertices))}) for each in step["sets"]), "a set is wrong")
    elif rule in ("classes", "budget"):
        require(all(len(level) == 3 for level in step["levels"]) and step.get("classes", 1), "a level or size is wrong")
    elif rule == "packing":
        require(len(step["weights"]) == len(vertices) and step["heaviest"], "a weight is missing, or heaviest is 0")


def read_steps(lines: Iterator[Step], version: int, size: int) -> tuple[Steps, Step]:
    """With the conclusion. No node is placed twice, so a walk down from a root never meets a node again."""
    steps: Steps = {}
    placed: set[int] = set()
    children = {"split": ["same", "differ"], "count": ["few", "many"], "choice": ["taken", "left"]}
    for number, step in enumerate(lines, 2):
        try:
            validate(step, version, size)
        except (InvalidError, ValueError) as error:
            raise InvalidError(f"line {number}: {error}") from None
        rule, is_root = step["rule"], RULES[step["rule"]][2] is not None or step["rule"] in OTHER_ROOTS
        if rule == "conclusion":
            require(next(lines, None) is None, f"line {number}: the conclusion is not the last line")
            return steps, step
        steps.setdefault(("root" if is_root else rule, step["node"]), []).append(step)
        require(rule not in children or len(steps[rule, step["node"]]) == 1, f"line {number}: a node's second {rule}")
        for key in children.get(rule, ["node"] if is_root else []):
            require(step[key] not in placed, f"line {number}: node {step[key]} is already a root or a child")
            placed.add(step[key])
    raise InvalidError("the certificate has no conclusion")


def add_edge(graph: Graph, tail: int, head: int) -> None:
    if tail != head:
        graph[tail].add(head)
        graph[head].add(tail)


def induced(graph: Graph, vertices: list[int]) -> list[set[int]]:
    """The neighbours in the induced subgraph, where a vertex is named by its position in `vertices`."""
    positions = {vertex: position for position, vertex in enumerate(vertices)}
    return [{positions[other] for other in graph[vertex] & positions.keys()} for vertex in vertices]


def bitset(members: Iterable[int]) -> int:
    return sum(1 << member for member in members)


def bits(number: int) -> Iterator[int]:
    while number:
        yield (number & -number).bit_length() - 1
        number &= number - 1


def uncovered(rows: Rows, weights: list[int], vertices: int, budget: int) -> int:
    """Some of `vertices`, without which no stable set among them outweighs `budget`."""
    # Spend the budget on cliques, where a payment counts for each member. A stable set meets a clique at most once,
    # so if all its vertices are paid for in full, it weighs no more than was spent.
    unpaid = weights.copy()
    while vertices:
        clique, common, payment = [], vertices, budget + 1
        while common:
            vertex = common.bit_length() - 1
            clique.append(vertex)
            common &= rows[vertex]
            if unpaid[vertex] < payment:
                payment = unpaid[vertex]
        if payment > budget:
            break
        budget -= payment
        for vertex in clique:
            unpaid[vertex] -= payment
            if not unpaid[vertex]:
                vertices ^= 1 << vertex
    return vertices


def heavy_sets(rows: Rows, weights: list[int], vertices: Iterable[int], limit: int) -> Iterator[Members]:
    """Each maximal stable set among `vertices` that outweighs `limit`: Bron and Kerbosch's search, with a bound."""
    # Renumber, so that the cliques cover light vertices of low degree and the search branches on the others.
    order = sorted(vertices, key=lambda vertex: (weights[vertex], rows[vertex].bit_count()), reverse=True)
    rows = [bitset(new for new, old in enumerate(order) if rows[vertex] >> old & 1) for vertex in order]
    weights = [weights[vertex] for vertex in order]
    weighted = bitset(vertex for vertex, weight in enumerate(weights) if weight)
    # The vertices that could extend `chosen` are the candidates, and those that an earlier branch has dealt with.
    stack: list[tuple[Members, int, int, int]] = [((), limit, (1 << len(order)) - 1, 0)]
    while stack:
        chosen, budget, candidates, done = stack.pop()
        if budget >= 0:
            branches = uncovered(rows, weights, candidates & weighted, budget)
        elif candidates | done:  # heavy enough; a maximal set holds any given vertex or one of its neighbours
            options = (candidates & (rows[vertex] | 1 << vertex) for vertex in bits(candidates | done))
            branches = min(options, key=int.bit_count)
        else:
            yield chosen
            continue
        for vertex in bits(branches):
            candidates ^= 1 << vertex
            free = ~rows[vertex]
            stack.append(((*chosen, order[vertex]), budget - weights[vertex], candidates & free, done & free))
            done |= 1 << vertex


def outweighs(rows: Rows, weights: list[int], limit: int) -> bool:
    """Whether some stable set, perhaps the empty one, outweighs `limit`."""
    weighted = [vertex for vertex, weight in enumerate(weights) if weight]
    return next(heavy_sets(rows, weights, weighted, limit), None) is not None


class Case(NamedTuple):
    """A node of a tree supposes a k-colouring of this graph in which each class *passes*: it reaches every floor."""

    rows: Rows  # merged positions stay as twins, so a maximal stable set holds all of a group or none
    groups: list[int]  # for each position, the bits of all that have been merged with it
    floors: list[tuple[list[int], int]]  # weights, and the least that a class weighs
    passing: list[Members]  # once there is a floor, every maximal stable set that passes

    def gathered(self, weights: list[int]) -> list[int]:
        """The weights, with each group's on one of its positions."""
        totals = [0] * len(weights)
        for group, weight in zip(self.groups, weights, strict=True):
            totals[group.bit_length() - 1] += weight
        return totals

    def exceeds(self, weights: list[int], limit: int) -> bool:
        """Whether a passing set outweighs `limit`. No weight is negative, so the maximal ones decide."""
        if self.floors:
            return any(sum(map(weights.__getitem__, members)) > limit for members in self.passing)
        return outweighs(self.rows, self.gathered(weights), limit)

    def with_floor(self, weights: list[int], least: int) -> "Case":
        if least <= 0:
            return self
        if self.floors:
            passing = [members for members in self.passing if sum(map(weights.__getitem__, members)) >= least]
        else:
            passing = list(heavy_sets(self.rows, self.gathered(weights), range(len(weights)), least - 1))
        return Case(self.rows, self.groups, [(weights, least), *self.floors], passing)

    def merged(self, one: int, other: int) -> "Case":
        """The case of one colour for both positions. A set with only one of their groups loses it."""
        both, common = self.groups[one] | self.groups[other], self.rows[one] | self.rows[other]
        groups = [both if group & both else group for group in self.groups]
        rows = [row | both if row & both else row for row in self.rows]
        rows = [common if both >> position & 1 else row for position, row in enumerate(rows)]
        child = Case(rows, groups, self.floors, [each for each in self.passing if (one in each) == (other in each)])
        child.admit([members for members in self.passing if (one in members) != (other in members)], both)
        return child

    def separated(self, one: int, other: int) -> "Case":
        """The case of different colours. A set with both groups loses one or the other."""
        torn = [members for members in self.passing if one in members and other in members]
        kept = [members for members in self.passing if one not in members or other not in members]
        child = Case(self.rows.copy(), self.groups, self.floors, kept)
        for tail, head in (one, other), (other, one):
            for position in bits(self.groups[tail]):
                child.rows[position] |= self.groups[head]
        child.admit(torn, self.groups[one])
        child.admit(torn, self.groups[other])
        return child

    def admit(self, sets: list[Members], lost: int) -> None:
        """Add what is left of each set without the positions in `lost`, if it is maximal and passes."""
        for members in sets:
            rest, dominated = tuple(position for position in members if not lost >> position & 1), 0
            for position in rest:
                dominated |= self.rows[position]
            maximal = dominated.bit_count() + len(rest) == len(self.rows)
            if maximal and all(sum(map(weights.__getitem__, rest)) >= least for weights, least in self.floors):
                self.passing.append(rest)


def has_cover(family: list[Members], weights: list[int], colors: int) -> bool:
    """Whether so many of these sets hold all positions."""
    # If W is the heaviest set's weight, a set *loses* W less the weight that it is the first to cover. The losses of
    # k sets that cover everything sum to k·W − Σw. So a set is no candidate if its loss exceeds what is left of that.
    weigh = lru_cache(2**16)(lambda members: sum(weights[position] for position in bits(members)))
    heaviest = max((weigh(bitset(members)) for members in family), default=0)
    candidates = [(heaviest - weigh(bitset(members)), bitset(members), members) for members in family]
    stack = [(colors, colors * heaviest - sum(weights), set(range(len(weights))), candidates, 0)]
    while stack:
        spare, slack, uncovered, candidates, newest = stack.pop()
        if not uncovered:
            return True
        candidates = [
            (loss, mask ^ lost, members)
            for before, mask, members in (candidates if spare else [])
            if (loss := before + weigh(lost) if (lost := mask & newest) else before) <= slack
        ]
        # Some candidate must hold any uncovered position. Take one whose candidates are few and lose much.
        efforts, large_loss = [0.0] * len(weights), max(slack, heaviest // 5) + 1
        for loss, _, members in candidates:
            effort = 1 + 300 * (1 - loss / large_loss) ** 5
            for position in members:
                efforts[position] += effort
        bit = 1 << min(uncovered, key=efforts.__getitem__)
        holders = sorted((each for each in candidates if each[1] & bit), reverse=True)
        others = [each for each in candidates if not each[1] & bit] if holders else []
        for place, (loss, mask, members) in enumerate(holders):  # a cover with two of them is the later one's case
            stack.append((spare - 1, slack - loss, uncovered.difference(members), others + holders[:place], mask))
    return False


def check_tree(steps: Steps, root: Step, graph: Graph, bound: int) -> None:
    """A colouring with k = `bound` − 1 classes, some perhaps empty, would lead to a leaf, where it cannot exist."""
    colors, rows = bound - 1, [bitset(neighbors) for neighbors in induced(graph, root["vertices"])]
    stack = [(root["node"], Case(rows, [1 << position for position in range(len(rows))], [], []))]
    while stack:
        node, case = stack.pop()
        floors, offers = steps.get(("floor", node), []), steps.get(("weights", node), [])
        require(all(len(step["weights"]) == len(rows) for step in floors + offers), f"node {node} miscounts weights")
        for step in floors:
            # The other k − 1 classes weigh at most W each, which leaves the rest of the weight to this one.
            weights, heaviest = step["weights"], step["heaviest"]
            require(not case.exceeds(weights, heaviest), f"a stable set outweighs a floor's claim at node {node}")
            case = case.with_floor(weights, sum(weights) - (colors - 1) * heaviest)
        if enough := [step for step in offers if sum(step["weights"]) > colors * step["heaviest"]]:
            # If each class weighs less than a k-th of the total, then k classes cannot hold all the vertices.
            weights = min(enough, key=lambda step: Fraction(step["heaviest"], sum(step["weights"])))["weights"]
            require(not case.exceeds(weights, (sum(weights) - 1) // colors), f"a set is too heavy at node {node}")
            continue
        if ("exhaust", node) in steps:
            # Each class lies within a maximal set that passes, so k of those would hold all positions.
            weights = steps["exhaust", node][0]["weights"]
            require(len(weights) == len(rows), f"node {node} miscounts weights")
            family = case.passing if case.floors else list(heavy_sets(case.rows, weights, range(len(rows)), -1))
            require(not has_cover(family, weights, colors), f"{colors} stable sets hold all positions at node {node}")
            continue
        # Two groups have the same colour or different ones, so the same classes colour one of the children.
        require(("split", node) in steps, f"node {node} has no split, and no weights that claim enough")
        (split,) = steps["split", node]
        one, other = split["pair"]
        require(max(one, other) < len(rows), f"the pair at node {node} is out of range")
        require(not (case.rows[one] | case.groups[one]) >> other & 1, f"the pair at node {node} is merged or adjacent")
        stack += [(split["differ"], case.separated(one, other)), (split["same"], case.merged(one, other))]


def coloring_clauses(neighbors: list[set[int]], clique: int, colors: int, direct: bool) -> Iterator[list[int]]:
    """Any colouring satisfies these, once position v < `clique` has colour v and the other colours appear in order."""
    size, barred = len(neighbors), [{other for other in others if other < clique} for others in neighbors]

    def at_least(vertex: int, color: int) -> int:
        return 2 * (vertex * (colors + 1) + color + 1)

    def seen(vertex: int, color: int) -> int:  # some position up to this one has at least this colour
        return 2 * (size * (colors + 1) + (color - clique) * size + vertex + 1)

    def has(vertex: int, color: int) -> list[int]:  # all of these hold if the vertex has this colour
        if direct:
            return [2 * (vertex * colors + color + 1)]
        return [at_least(vertex, color), at_least(vertex, color + 1) ^ 1]

    for vertex in range(size):
        if vertex < clique:
            yield from ([literal] for literal in has(vertex, vertex))
        yield from ([literal ^ 1 for literal in has(vertex, color)] for color in barred[vertex])
        for other in (other for other in neighbors[vertex] if clique <= other < vertex):
            for color in set(range(colors)) - barred[vertex] - barred[other]:
                yield [literal ^ 1 for literal in has(vertex, color) + has(other, color)]
        if direct:
            yield [literal for color in range(colors) for literal in has(vertex, color)]
            continue
        yield from ([at_least(vertex, 0)], [at_least(vertex, colors) ^ 1])
        yield from ([at_least(vertex, color), at_least(vertex, color + 1) ^ 1] for color in range(colors))
        for color in range(clique, colors - 1):
            earlier = [seen(vertex - 1, color)] if vertex else []
            yield [seen(vertex, color) ^ 1, at_least(vertex, color), *earlier]
            yield [at_least(vertex, color + 1) ^ 1, *earlier]


def read_lemmas(proof: bytes, variables: int) -> Iterator[tuple[bool, list[int]]]:
    """Whether each clause of a binary DRAT proof is added, and its literals: 2x for the variable x, 2x + 1 for ¬x."""
    for record in proof.split(b"\0")[:-1]:
        require(record[:1] in (b"a", b"d") and record[-1] < 128, "a lemma is not binary DRAT")
        literals, literal, shift = [], 0, 0
        for byte in record[1:]:
            literal, shift = literal | (byte & 127) << shift, shift + 7
            if byte < 128 or shift > 63:
                require(byte < 128 and 1 <= literal >> 1 <= variables, "a lemma has a variable outside the formula")
                literals.append(literal)
                literal = shift = 0
        yield record[:1] == b"a", literals


class Propagator:
    """The clauses known so far, with the literals that they force by unit propagation. `^ 1` negates a literal."""

    def __init__(self, variables: int) -> None:
        self.refuted = False
        self.true = [False] * (2 * variables + 2)
        self.clauses: list[list[int]] = []
        self.copies: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
        # A clause needs a visit only when one of its first two literals becomes false. Each of those maps the
        # clause's number to another of its literals, whose truth saves the visit.
        self.watches: defaultdict[int, dict[int, int]] = defaultdict(dict)

    def add(self, literals: list[int]) -> None:
        if self.refuted or any(self.true[literal] for literal in literals):
            return
        clause = [literal for literal in dict.fromkeys(literals) if not self.true[literal ^ 1]]
        if len(clause) < 2:
            self.refuted = not clause or self.propagate(clause)
            return
        number = len(self.clauses)
        self.clauses.append(clause)
        self.copies[tuple(sorted(set(literals)))].append(number)
        self.watches[clause[0]][number], self.watches[clause[1]][number] = clause[1], clause[0]

    def delete(self, literals: list[int]) -> None:
        if copies := self.copies.get(tuple(sorted(set(literals)))):
            number = copies.pop()
            for literal in self.clauses[number][:2]:
                del self.watches[literal][number]

    def implies(self, literals: list[int]) -> bool:
        """Whether it leads to a conflict to suppose that all these literals are false."""
        trail = [literal ^ 1 for literal in literals if not self.true[literal ^ 1]]
        conflict = self.propagate(trail)
        for literal in trail:
            self.true[literal] = False
        return conflict

    def propagate(self, trail: list[int]) -> bool:
        """Make these literals true, append those that follow, and say whether there is a conflict."""
        true, clauses, watches = self.true, self.clauses, self.watches
        for literal in trail:
            true[literal] = True
        if any(true[literal ^ 1] for literal in trail):
            return True
        for literal in trail:
            false, watching = literal ^ 1, watches[literal ^ 1]
            for number in [number for number, blocker in watching.items() if not true[blocker]]:
                clause = clauses[number]
                other = clause[1] if clause[0] == false else clause[0]
                if true[other]:
                    watching[number] = other
                    continue
                for spare in clause:
                    if not true[spare ^ 1] and spare != other:
                        clause[clause.index(spare)] = false
                        clause[0], clause[1] = other, spare
                        watches[spare][number] = other
                        del watching[number]
                        break
                else:  # every literal but `other` is false
                    if true[other ^ 1]:
                        return True
                    true[other] = True
                    trail.append(other)
        return False


def check_formula(steps: Steps, root: Step, graph: Graph, bound: int) -> None:
    """A colouring would satisfy the formula and each clause that follows from it, so it could not meet a conflict."""
    clique, colors, direct = root["clique"], root["colors"], root["rule"] == "direct"
    require(colors + 1 >= bound, f"it claims a bound of {colors + 1}, and {bound} is needed")
    neighbors = induced(graph, root["vertices"])
    require(all(head in neighbors[tail] for tail, head in combinations(range(clique), 2)), "its clique lacks an edge")
    variables = len(neighbors) * (colors if direct else colors + 1 + max(0, colors - 1 - clique))
    refute(steps, root, variables, coloring_clauses(neighbors, clique, colors, direct))


def refute(steps: Steps, root: Step, variables: int, clauses: Iterator[list[int]]) -> None:
    support(variables <= 2**24, "a formula passes the limit of 2^24 variables")
    known = Propagator(variables)
    for clause in clauses:
        known.add(clause)
    lemmas = read_lemmas(b"".join(step["drat"] for step in steps.get(("lemmas", root["node"]), [])), variables)
    while not known.refuted and (lemma := next(lemmas, None)):
        added, clause = lemma
        require(not added or known.implies(clause), "a lemma does not follow by unit propagation")
        (known.add if added else known.delete)(clause)
    require(known.refuted, "the lemmas end without a conflict")


def check_mycielski(steps: Steps, root: Step, graph: Graph, bound: int) -> None:
    """Each generalised Mycielski step from a clique needs one more colour (Stiebitz), and a map pulls colours back."""
    size, layers, image = root["clique"], root["layers"], root["image"]
    require(size + len(layers) >= bound, f"it claims a bound of {size + len(layers)}, and {bound} is needed")
    require(size <= len(image), "the image is too short")
    support(size * (size - 1) // 2 <= 2**24, "a Mycielski graph passes the limit of 2^24 edges")
    edges = list(combinations(range(size), 2))
    for depth in layers:
        require(depth * size < len(image), "the image is too short")
        support((2 * depth - 1) * len(edges) + size <= 2**24, "a Mycielski graph passes the limit of 2^24 edges")
        arcs, apex = edges + [(head, tail) for tail, head in edges] if depth > 1 else [], depth * size
        edges += [(start + tail, start - size + head) for start in range(size, apex, size) for tail, head in arcs]
        edges += [(apex, vertex) for vertex in range(apex - size, apex)]
        size = apex + 1
    require(len(image) == size, "the image needs a vertex for each one of the Mycielski graph")
    require(all(image[head] in graph[image[tail]] for tail, head in edges), "the image of an edge is not an edge")


def check_join(steps: Steps, root: Step, graph: Graph, bound: int) -> list[Claim]:
    """Parts that are completely adjacent share no colour, so their bounds add up. Each part's proof stays within it."""
    require(sum(root["bounds"]) >= bound, f"it claims a bound of {sum(root['bounds'])}, and {bound} is needed")
    earlier: set[int] = set()
    for node in root["parts"]:
        (part,) = steps.get(("root", node), [{}])
        vertices = set(part.get("image") or part.get("vertices", []))
        require(vertices and part["rule"] not in OTHER_ROOTS, f"node {node} is not a root that lists some vertices")
        # No vertex is its own neighbour, so this also shows that the parts are disjoint.
        require(all(earlier <= graph[vertex] for vertex in vertices), f"node {node} is not joined to the other parts")
        earlier |= vertices
    return [(node, graph, share) for node, share in zip(root["parts"], root["bounds"], strict=True) if share > 1]


def check_modules(steps: Steps, root: Step, graph: Graph, bound: int) -> list[Claim]:
    """A module that needs b colours has b distinct ones, which no outside neighbour has. They colour a clique."""
    vertices, start, claims = root["vertices"], 0, []
    everything = set(vertices)
    rest: Graph = defaultdict(set, {vertex: graph[vertex] & everything for vertex in vertices})
    for size, node, share in zip(root["sizes"], root["parts"], root["bounds"], strict=True):
        module, start = vertices[start : start + size], start + size
        members = set(module)
        outside = graph[module[0]] & everything - members
        require(all(graph[each] & everything - members == outside for each in module), "a module's members differ")
        claims.append((node, defaultdict(set, {vertex: graph[vertex] & members for vertex in module}), share))
        for vertex in module[share:]:
            for other in rest.pop(vertex):
                rest[other].remove(vertex)
        for tail, head in combinations(module[:share], 2):
            add_edge(rest, tail, head)
    return [claim for claim in claims if claim[2] > 1] + [(root["rest"], rest, bound)]


def check_palettes(steps: Steps, root: Step, graph: Graph, bound: int) -> None:
    """A vertex adjacent to all of a set has a colour that the set lacks. And k colours have only 2^k subsets."""
    require(max(len(root["sets"]) - 1, 0).bit_length() >= bound, f"it has too few sets for the bound of {bound}")
    neighbors = induced(graph, root["vertices"])
    for one, other in combinations(map(set, root["sets"]), 2):
        differ = any(other <= neighbors[each] for each in one) or any(one <= neighbors[each] for each in other)
        require(differ, "two sets could have the same colours")


def orbit(points: Sequence[int], generators: list[list[int]], neighbors: list[set[int]]) -> set[frozenset[int]]:
    """The images of a set of positions under the group of these generators, which must be automorphisms."""
    require(max(points) < len(neighbors), "a position is out of range")
    for images in generators:
        require(sorted(images) == list(range(len(neighbors))), "a generator is not a permutation")
        moved = [{images[other] for other in others} for others in neighbors]
        require(moved == [neighbors[image] for image in images], "a generator is not an automorphism")
    found, newest = {frozenset(points)}, {frozenset(points)}
    while newest:
        newest = {frozenset(images[point] for point in each) for each in newest for images in generators} - found
        found |= newest
    return found


def check_orbit(steps: Steps, root: Step, graph: Graph, bound: int) -> list[Claim]:
    """If any pair in the orbit shares a colour, then by symmetry the given pair may. Otherwise all may be edges."""
    vertices, neighbors, (one, other) = root["vertices"], induced(graph, root["vertices"]), root["pair"]
    pairs = orbit(root["pair"], root["generators"], neighbors)
    require(other not in neighbors[one], "the pair is adjacent")
    same: Graph = defaultdict(set)
    differ: Graph = defaultdict(set)
    merged = [*vertices[:other], vertices[one], *vertices[other + 1 :]]
    for tail, head in ((tail, head) for tail, others in enumerate(neighbors) for head in others if tail < head):
        add_edge(same, merged[tail], merged[head])
        add_edge(differ, vertices[tail], vertices[head])
    for tail, head in pairs:
        add_edge(differ, vertices[tail], vertices[head])
    return [(root["same"], same, bound), (root["differ"], differ, bound)]


def check_packing(steps: Steps, root: Step, graph: Graph, bound: int) -> None:
    """If no stable set outweighs W, it takes Σw / W colour classes to hold all the weight."""
    require(sum(root["weights"]) > (bound - 1) * root["heaviest"], f"its weights do not claim the bound of {bound}")
    weight_of = dict(zip(root["vertices"], root["weights"], strict=True))
    stack = [(root["node"], root["vertices"], root["heaviest"])]
    while stack:
        node, vertices, limit = stack.pop()
        neighbors, weights = induced(graph, vertices), [weight_of[vertex] for vertex in vertices]
        if ("choice", node) not in steps:
            require(not outweighs(list(map(bitset, neighbors)), weights, limit), f"a set is too heavy at node {node}")
            continue
        # A stable set misses the orbit, or has an image of the same weight that holds the chosen vertex.
        (choice,) = steps["choice", node]
        chosen, generators = choice["vertex"], choice["generators"]
        alike = {position for (position,) in orbit([chosen], generators, neighbors)}
        require(all([weights[image] for image in each] == weights for each in generators), "a generator moves weight")
        for child, dropped, gain in ("left", alike, 0), ("taken", neighbors[chosen] | {chosen}, weights[chosen]):
            rest = [vertex for position, vertex in enumerate(vertices) if position not in dropped]
            stack.append((choice[child], rest, limit - gain))


# For each rule: the version that introduced it, its keys with a [ for each level of lists, and the check of a root.
RULES: dict[str, tuple[int, str, Any]] = {
    "subgraph": (1, "node [vertices", check_tree),
    "split": (1, "node [pair same differ", None),
    "weights": (1, "node [weights heaviest", None),
    "floor": (1, "node [weights heaviest", None),
    "conclusion": (1, "lower_bound root [coloring", None),
    "mycielski": (2, "node clique [layers [image", check_mycielski),
    "formula": (2, "node [vertices clique colors", check_formula),
    "lemmas": (2, "node drat", None),
    "join": (2, "node [parts [bounds", check_join),
    "direct": (3, "node [vertices clique colors", check_formula),
    "orbit": (3, "node [vertices [pair [[generators same differ", check_orbit),
    "packing": (3, "node [vertices [weights heaviest", check_packing),
    "choice": (3, "node vertex [[generators taken left", None),
    "overfull": (2, "node [vertices", None),
    "classes": (4, "node [vertices [[levels", None),
    "count": (4, "node [kinds [holding at_most few many", None),
    "bound": (4, "node [weights [rows scale [surplus", None),
    "budget": (4, "node [vertices [[levels classes budget", None),
    "exhaust": (5, "node [weights", None),
    "modules": (5, "node [vertices [sizes [parts [bounds rest", check_modules),
    "palettes": (5, "node [vertices [[sets", check_palettes),
}
OTHER_ROOTS = ("overfull", "classes", "budget")  # which only a conclusion can name


def check_lower_bound(steps: Steps, claims: list[Claim]) -> None:
    """Settle these claims, and all that they lead to. No root serves twice, so the argument is not circular."""
    reached = {node for node, _, _ in claims}
    while claims:
        node, graph, bound = claims.pop()
        require(("root", node) in steps, f"node {node} has no step that opens a root")
        (root,) = steps["root", node]
        require(root["rule"] not in OTHER_ROOTS, f"node {node} is not about a number of colours of vertices")
        try:
            for child in root.get("parts", []) + [root[key] for key in ("same", "differ", "rest") if key in root]:
                require(child not in reached, f"the proof reaches node {child} twice")
                reached.add(child)
            claims += RULES[root["rule"]][2](steps, root, graph, bound) or []
        except InvalidError as error:
            raise InvalidError(f"{root['rule']} step at node {node}: {error}") from None


def check_chromatic(question: Question, steps: Steps, conclusion: Step) -> tuple[float, float]:
    """A colouring that keeps the presets is one of the conflict graph, in which each preset colour is one vertex."""
    size, graph, presets = question.size, question.graph, question.by_vertex("preset")
    bound, root, coloring = conclusion["lower_bound"], conclusion["root"], conclusion["coloring"]
    require(coloring is not None and len(coloring) == size, "the colouring needs a colour for each vertex")
    require(all(coloring[tail] != coloring[head] for tail in graph for head in graph[tail]), "an edge has one colour")
    require(all([coloring[vertex]] == color for vertex, color in presets.items()), "a vertex has lost its preset")
    require(bound <= (upper := len(set(coloring))), "the lower bound exceeds the colouring's")
    require((root is None) == (bound < 2), "the root must be null exactly when the lower bound is 0 or 1")
    if (step := steps.get(("root", root), [{}])[0]).get("rule") == "overfull":
        check_overfull(question, step, bound)
    elif root is not None:
        check_lower_bound(steps, [(root, conflict_graph(question) if presets else graph, bound)])
    most = question.number("max_colors", math.inf)
    return bound if bound <= most else math.inf, upper if upper <= most else math.inf


def conflict_graph(question: Question) -> Graph:
    presets, merged = question.by_vertex("preset"), defaultdict[int, set[int]](set)
    keys = [(1, *presets[vertex]) if vertex in presets else (0, vertex) for vertex in range(question.size)]
    numbers = {key: number for number, key in enumerate(sorted(set(keys)))}
    support(len({*keys}) - (free := question.size - len(presets)) <= 5000, "it has more than 5,000 preset colours")
    for vertex in range(question.size):
        for other in question.graph[vertex]:
            add_edge(merged, numbers[keys[vertex]], numbers[keys[other]])
    for tail, head in combinations(range(free, len(numbers)), 2):
        add_edge(merged, tail, head)
    return merged


def check_overfull(question: Question, root: Step, bound: int) -> None:
    """The edges at one vertex differ, and a colour has at most one edge for every two vertices."""
    require(question.problem.endswith("edges"), "the rule overfull is for edge colouring")
    inside = set(root["vertices"])
    ends = [end for edge in given_edges(question)[1] if inside.issuperset(edge) for end in edge]
    degree = max(Counter(ends).values(), default=0)
    require(degree >= bound or len(ends) // 2 > (bound - 1) * (len(inside) // 2), "the subgraph has too few edges")


def check_fractional(question: Question, lines: Iterator[Step]) -> tuple[Fraction, Fraction]:
    """The weights over W are a fractional clique, and the multiplicities over the coverage a fractional colouring."""
    step, depths = next(lines, {}), {"weights": 1, "heaviest": 0, "sets": 2, "multiplicities": 1, "coverage": 0}
    require(step.keys() == {"rule", *depths} and step["rule"] == "conclusion", "line 2 is no fractional conclusion")
    require(all(holds_integers(step[key], depths[key], math.inf) for key in depths), "line 2 has a wrong type")
    require(next(lines, None) is None, "line 2 is not the last")
    weights, heaviest, sets, multiplicities, coverage = (step[key] for key in depths)
    require(len(weights) == question.size and len(sets) == len(multiplicities), "a list has the wrong length")
    require(heaviest and coverage and all(multiplicities), "a divisor or a multiplicity is 0")
    covered = [0] * question.size
    for members, multiplicity in zip(sets, multiplicities, strict=True):
        require(
            len(inside := set(members)) == len(members) and max(members, default=-1) < question.size, "a set is wrong"
        )
        for vertex in members:
            require(inside.isdisjoint(question.graph[vertex]), "a set is not stable")
            covered[vertex] += multiplicity
    require(all(times >= coverage for times in covered), "a vertex is covered too seldom")
    weighted = [vertex for vertex, weight in enumerate(weights) if weight]
    rows = list(map(bitset, induced(question.graph, weighted)))
    require(not outweighs(rows, [weights[vertex] for vertex in weighted], heaviest), "a stable set is too heavy")
    return Fraction(sum(weights), heaviest), Fraction(sum(multiplicities), coverage)


class Terms(NamedTuple):
    """The side conditions. A colour from `named` on is a class of the open colour, whose cost is the last."""

    named: int
    costs: list[int]
    capacity: int | None
    max_colors: int | None
    weights: list[int]
    demands: list[int]
    sizes: list[int]
    lists: list[set[int]]

    @property
    def most_classes(self) -> int:
        limits = sum(self.demands), self.max_colors, self.named if self.named == len(self.costs) else None
        return min(limit for limit in limits if limit is not None)

    def kinds(self) -> list[tuple[int, int]]:
        """Each has a colour and a weight."""
        tiers = sorted(set(self.weights))
        return [(color, tier) for color in range(len(self.costs)) for tier in tiers]

    def digest(self) -> str:
        limits = (-1 if limit is None else limit for limit in (self.capacity, self.max_colors))
        numbers = [self.named, len(self.costs), *limits, *self.costs, *self.weights, *self.demands, *self.sizes]
        return digest(numbers, bytes(color in own for own in self.lists for color in range(len(self.costs))))


def read_terms(question: Question) -> Terms:
    def column(key: str, usual: list[int]) -> list[list[int]]:
        given = question.by_vertex(key)
        return [given.get(vertex, usual) for vertex in range(question.size)]

    named, (costs,) = question.number("named", 0), question.notes.get("costs", [[1]])
    lists = list(map(set, column("list", list(range(len(costs))))))
    if len(costs) - named not in (0, 1) or any(color >= len(costs) for own in lists for color in own):
        raise OSError("the lines 'c bnp named', 'c bnp costs' and 'c bnp list' of the graph's file do not fit together")
    weights, demands, sizes = (
        [number for (number,) in column(key, [usual])] for key, usual in [("weight", 0), ("demand", 1), ("size", 0)]
    )
    limits = question.number("capacity"), question.number("max_colors")
    return Terms(named, costs, *limits, weights, demands, sizes, lists)


def coloring_cost(graph: Graph, terms: Terms, coloring: list[int]) -> int:
    require(len(coloring) == sum(terms.demands), "the colouring needs as many colours as the vertices demand")
    classes = defaultdict[int, set[int]](set)
    for vertex, (start, end) in enumerate(pairwise(accumulate(terms.demands, initial=0))):
        for color in coloring[start:end]:
            require(vertex not in classes[color] and classes[color].isdisjoint(graph[vertex]), "a class is not stable")
            require(min(color, terms.named) in terms.lists[vertex], f"vertex {vertex} has a colour off its list")
            classes[color].add(vertex)
    require(len(classes) <= terms.most_classes, "the colouring has too many colours")
    loads = (sum(terms.sizes[vertex] for vertex in members) for members in classes.values())
    require(terms.capacity is None or all(load <= terms.capacity for load in loads), "a class exceeds the capacity")
    heaviest = (max(terms.weights[vertex] for vertex in members) for members in classes.values())
    return sum(heaviest) + sum(terms.costs[min(color, terms.named)] for color in classes)


def is_worth_more(
    rows: Rows, weights: list[int], sizes: list[int], case: tuple[int, int, float], joints: list[tuple[int, int]]
) -> bool:
    """For a case of candidates, a limit and a room: whether a stable set that fits is worth more than the limit.

    A set is worth its weights, and the gain of each joint that it holds in full.
    """
    weighted, stack = bitset(vertex for vertex, weight in enumerate(weights) if weight), [(0, *case)]
    by_density = sorted(bits(weighted), key=lambda vertex: Fraction(sizes[vertex], weights[vertex]))
    while stack:
        chosen, candidates, budget, room = stack.pop()
        if (left := budget - sum(gain for joint, gain in joints if not joint & ~chosen)) < 0:
            return True
        candidates = bitset(vertex for vertex in bits(candidates) if sizes[vertex] <= room)
        slack = left - sum(
            gain for joint, gain in joints if gain > 0 and joint & ~chosen and not joint & ~(chosen | candidates)
        )
        most, free = 0, room  # fill the room with the densest candidates, and the last of them in part
        for vertex in (vertex for vertex in by_density if candidates >> vertex & 1):
            most += weights[vertex] if sizes[vertex] <= free else weights[vertex] * int(free) // sizes[vertex]
            if (free := free - sizes[vertex]) < 0:
                break
        branches = (
            0 if most <= slack else candidates if slack < 0 else uncovered(rows, weights, candidates & weighted, slack)
        )
        for vertex in bits(branches):
            candidates ^= 1 << vertex
            stack.append(
                (chosen | 1 << vertex, candidates & ~rows[vertex], budget - weights[vertex], room - sizes[vertex])
            )
    return False


class Row(NamedTuple):
    """At least (sign 1) or at most (sign −1) so many classes are of these kinds and hold these positions."""

    kinds: set[int]
    holding: list[int]
    sign: int
    number: int


def check_leaf(step: Step, case: Case, terms: Terms, vertices: list[int], rows: list[Row]) -> None:
    """No class is worth more than the scale times its cost. Its groups are named by their last positions."""
    weights, sizes = case.gathered(step["weights"]), case.gathered([terms.sizes[vertex] for vertex in vertices])
    leaders = [group.bit_length() - 1 for group in case.groups]
    for kind, (color, tier) in enumerate(terms.kinds()):
        fits = [color in terms.lists[vertex] and terms.weights[vertex] <= tier for vertex in vertices]
        allowed = {*leaders} - {leader for leader, fit in zip(leaders, fits, strict=True) if not fit}
        priced = [(row, size) for row, size in zip(rows, step["rows"], strict=True) if size and kind in row.kinds]
        joints = [(bitset({leaders[position] for position in row.holding}), row.sign * size) for row, size in priced]
        limit = step["scale"] * (terms.costs[color] + tier) + [*step["surplus"], 0][color]
        search = bitset(allowed), limit, math.inf if terms.capacity is None else terms.capacity
        require(
            not is_worth_more(case.rows, weights, sizes, search, joints), f"a class of kind {kind} is worth too much"
        )


def check_classes(steps: Steps, root: Step, question: Question, terms: Terms, bound: int) -> None:
    """At a leaf, adding up the worth of a colouring's classes shows that it costs at least the bound."""
    vertices, kinds = root["vertices"], terms.kinds()
    demands = [terms.demands[vertex] for vertex in vertices]
    graph = list(map(bitset, induced(question.graph, vertices)))
    rows = [
        Row({at for at, kind in enumerate(kinds) if kind[1] >= tier}, [], 1, count) for tier, count, _ in root["levels"]
    ]
    rows += [Row(set(range(len(kinds))), [], -1, terms.most_classes)] * (question.problem == "combined")
    stack = [(root["node"], Case(graph, [1 << position for position in range(len(graph))], [], []), rows)]
    while stack:
        node, case, rows = stack.pop()
        for step in steps.get(("bound", node), [])[-1:]:
            lengths = [len(step[key]) for key in ("weights", "rows", "surplus")]
            require(lengths == [len(vertices), len(rows), terms.named], f"node {node} miscounts multipliers")
            total = sum(map(int.__mul__, step["weights"], demands)) - sum(step["surplus"])
            total += sum(row.sign * row.number * size for row, size in zip(rows, step["rows"], strict=True))
            if total > step["scale"] * (bound - 1):
                check_leaf(step, case, terms, vertices, rows)
                break
        else:
            branchings = steps.get(("count", node), []) + steps.get(("split", node), [])
            require(len(branchings) == 1, f"node {node} needs one split or count, or a bound that claims enough")
            step, positions = branchings[0], branchings[0].get("pair") or branchings[0]["holding"]
            require(all(position < len(vertices) for position in positions), f"node {node} has no such position")
            if step["rule"] == "count":
                for child, sign, number in ("few", -1, step["at_most"]), ("many", 1, step["at_most"] + 1):
                    stack.append((step[child], case, [*rows, Row(set(step["kinds"]), positions, sign, number)]))
                continue
            one, other = positions
            require(demands[one] == demands[other] == 1, f"the pair at node {node} must demand 1 each")
            require(
                not (case.rows[one] | case.groups[one]) >> other & 1, f"the pair at node {node} is merged or adjacent"
            )
            stack += [(step["differ"], case.separated(one, other), rows), (step["same"], case.merged(one, other), rows)]


def budget_clauses(neighbors: list[set[int]], weights: list[int], floors: list[int], slack: int) -> Iterator[list[int]]:
    """A colouring within the budget satisfies these, once each vertex is in the first class that can take it."""
    size, classes = len(neighbors), len(floors)

    def has(vertex: int, color: int) -> int:
        return 2 * (vertex * classes + color + 1)

    def seen(vertex: int, color: int) -> list[int]:  # some position up to this one is in the class
        return [has(size + vertex, color)] if vertex >= 0 else []

    def above(amount: int, color: int) -> list[int]:  # the classes up to this one cost so much more than their floors
        return [has(2 * size + amount - 1, color)] if amount <= slack else []

    for vertex, color in product(range(size), range(classes)):
        (here,), before = seen(vertex, color), seen(vertex - 1, color)
        yield from [[has(vertex, each) for each in range(classes)]] if color == 0 else []
        yield from ([has(vertex, color) ^ 1, here], [here ^ 1, has(vertex, color), *before])
        yield from ([earlier ^ 1, here] for earlier in before)
        if color < classes - 1:
            yield from (
                [has(vertex, color) ^ 1, has(other, color) ^ 1] for other in neighbors[vertex] if other < vertex
            )
            yield [has(vertex, color + 1) ^ 1, *before]
            yield [has(vertex, each) for each in range(color + 1)] + [has(other, color) for other in neighbors[vertex]]
        if (rise := weights[vertex] - floors[color]) > 0 and weights[vertex + 1 : vertex + 2] != [weights[vertex]]:
            yield [here ^ 1, *above(rise, color)]
            for amount in range(1, slack + 1) if color and rise <= slack else ():
                yield [here ^ 1, above(amount, color - 1)[0] ^ 1, *above(amount + rise, color)]
    for amount, color in product(range(1, slack + 1), range(1, classes)):
        yield [above(amount, color - 1)[0] ^ 1, *above(amount, color)]


def check_budget(steps: Steps, root: Step, question: Question, terms: Terms, bound: int) -> None:
    weights = [terms.weights[vertex] for vertex in root["vertices"]]
    require(question.problem == "weighted" and set(terms.demands) == {1}, "the rule budget is for weighted colouring")
    require(
        root["budget"] + 1 >= bound and weights and weights == sorted(weights, reverse=True), "the budget step is wrong"
    )
    support(root["classes"] <= 2**24, "a formula passes the limit of 2^24 variables")
    floors = [
        max((tier for tier, count, _ in root["levels"] if count > at), default=0) for at in range(root["classes"])
    ]
    require((slack := root["budget"] - sum(floors)) >= 0, "the floors alone exceed the budget")
    clauses = budget_clauses(induced(question.graph, root["vertices"]), weights, floors, slack)
    refute(steps, root, (2 * len(weights) + slack) * len(floors), clauses)


def check_costs(question: Question, steps: Steps, conclusion: Step) -> tuple[float, float]:
    """A level holds since the vertices of at least its weight need so many classes, each of which has that weight."""
    terms, graph = read_terms(question), question.graph
    bound, node, coloring = conclusion["lower_bound"], conclusion["root"], conclusion["coloring"]
    require(coloring is not None or question.problem in ("lists", "combined"), "the conclusion needs a colouring")
    require(
        bound <= (upper := math.inf if coloring is None else coloring_cost(graph, terms, coloring)), "the bounds cross"
    )
    require((node is None) == (bound == 0), "the root must be null exactly when the lower bound is 0")
    for root in steps.get(("root", node), [{}]) if bound else []:
        require("levels" in root, f"node {node} has no classes step and no budget step")
        for tier, count, level_root in root["levels"]:
            heavy = {
                vertex for vertex in range(question.size) if terms.weights[vertex] >= tier and terms.demands[vertex]
            }
            require(count <= len(heavy), f"too few vertices weigh {tier} or more")
            level_graph = defaultdict(set, {vertex: graph[vertex] & heavy for vertex in heavy})
            check_lower_bound(steps, [(level_root, level_graph, count)] * (count > 1))
        (check_classes if root["rule"] == "classes" else check_budget)(steps, root, question, terms, bound)
    dearest = max(terms.weights, default=0) + sum(terms.costs[terms.named :])
    return bound if bound <= sum(terms.costs[: terms.named]) + terms.most_classes * dearest else math.inf, upper


def proven(graph_path: str, certificate_path: str) -> tuple[str, Any, Any]:
    """The problem and its bounds. The lower one is ∞ if there is no colouring, and the upper one if none is shown."""
    question = read_question(graph_path)
    size = max(question.size, question.number("given_vertices", 0))
    colors = sum(demand for _, demand in question.notes.get("demand", []))
    lines = read_lines(certificate_path, 2**26 + 256 * size + 16 * colors)
    read_header(header := next(lines, {}), question)
    if header["problem"] == "fractional":
        return "fractional", *check_fractional(question, lines)
    check_bounds = check_costs if question.problem in COST_PROBLEMS else check_chromatic
    return question.problem, *check_bounds(question, *read_steps(lines, header["version"], size))


def main(arguments: Sequence[str]) -> int:
    try:
        if len(arguments) != 2:
            raise OSError("two files are needed, as in: python3 -I -S check.py GRAPH.col CERTIFICATE")
        problem, lower, upper = proven(arguments[0], arguments[1])
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except (UnsupportedError, MemoryError) as error:
        print(f"not checked: {str(error) or 'there is not enough memory'}")
        return 2
    except InvalidError as error:
        print(f"invalid: {error}")
        return 1
    bounds = (
        f"{lower} (optimal)"
        if lower == upper
        else f"between {lower} and {upper}"
        if upper < math.inf
        else f"at least {lower}"
    )
    print("valid:", "the conditions allow no colouring" if lower == math.inf else f"{QUANTITIES[problem]} {bounds}")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
