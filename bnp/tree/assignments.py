"""Work on some of a tree's nodes that is done elsewhere: in another thread, another process or on a cluster.

Only the *leader* holds the open nodes and the proof. An assignment changes nothing until its report arrives. So one
that is lost, or carried out twice, does no harm, and a checkpoint is whole at any time.
"""

import itertools
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Self

from bnp.model.bounds import SolutionType
from bnp.model.nodes import NodeType, Recorder
from bnp.runtime.events import Event
from bnp.runtime.services import Runtime
from bnp.runtime.stats import Stats
from bnp.tree.frontier import Frontier
from bnp.tree.search import TreeSearch

HOST_SECONDS = 0.2  # a host that goes on below its node looks up this often
CHILDREN = ("same", "differ", "few", "many")  # the fields of a proof's steps that number new nodes
EVENT_FIELDS = ("depth", "node", "parent", "decisions", "lp_value", "lp_bound", "threshold")

Steps = list[tuple[str, int, dict[str, Any]]]


class Assignment(NamedTuple, Generic[NodeType, SolutionType]):
    nodes: list[NodeType]
    incumbent: SolutionType | None
    cutoff: float
    seconds: float
    """After these, the worker takes on no further node."""
    wants_proof: bool
    wants_events: bool
    counts: dict[str, int]
    """The run's nodes, columns and rounds so far. A worker in another process counts on from these."""

    @classmethod
    def of(cls, leader: TreeSearch[NodeType, SolutionType], nodes: list[NodeType], seconds: float) -> Self:
        bounds, runtime = leader.bounds, leader.runtime
        wants = leader.proof.keeps_steps, bool(runtime.events.observers)
        return cls(nodes, bounds.incumbent, bounds.cutoff, seconds, *wants, dict(runtime.stats.counts))


@dataclass
class Report(Generic[NodeType, SolutionType]):
    nodes: list[NodeType]
    """Those that are still open. The ones that the worker made have negative numbers."""
    incumbent: SolutionType | None
    steps: Steps
    unchecked: set[str]
    seconds: float
    stats: Stats | None = None
    """From another process, like the events. A thread shares the run's own."""
    events: list[dict[str, Any]] = field(default_factory=list)


class _Notebook(Recorder):
    """Keeps the steps for the leader."""

    def __init__(self, keeps_steps: bool) -> None:
        super().__init__(itertools.count(-1, -1))
        self.keeps_steps, self.steps = keeps_steps, Steps()

    def note(self, rule: str, node: int, **fields: Any) -> None:
        if self.keeps_steps:
            self.steps.append((rule, node, fields))


def carry_out(
    search: TreeSearch[NodeType, SolutionType],
    assignment: Assignment[NodeType, SolutionType],
    is_recalled: Callable[[], bool] | None = None,
) -> Report[NodeType, SolutionType]:
    started, notebook = time.perf_counter(), _Notebook(assignment.wants_proof)
    deadline, bounds = started + assignment.seconds, search.bounds
    search.proof, search.frontier = notebook, Frontier()
    search.frontier.replace([], assignment.nodes)
    bounds.offer(assignment.incumbent)
    bounds.seek_below(assignment.cutoff)
    bounds.is_partial = True
    while not search.is_finished and (node := next(iter(search.waiting()), None)):
        search.host(node, min(time.perf_counter() + HOST_SECONDS, deadline) if is_recalled else deadline)
        if time.perf_counter() >= deadline or (is_recalled and is_recalled()):
            break
    remaining = list(search.frontier)[::-1]
    return Report(remaining, bounds.incumbent, notebook.steps, bounds.unchecked, time.perf_counter() - started)


def carry_out_remotely(
    search: TreeSearch[NodeType, SolutionType], assignment: Assignment[NodeType, SolutionType]
) -> Report[NodeType, SolutionType]:
    """The report has the statistics and the events too."""
    stats, events = search.runtime.stats, list[Event]()
    search.runtime.events.observers[:] = [events.append] * assignment.wants_events
    stats.counts.update(assignment.counts)
    report = carry_out(search, assignment)
    stats.counts.subtract(assignment.counts)
    report.stats, names = stats.take(), ("kind", *EVENT_FIELDS, *assignment.counts)
    report.events = [{name: getattr(each, name) for name in names} for each in events if each.depth is not None]
    return report


def merge(
    leader: TreeSearch[NodeType, SolutionType],
    assignment: Assignment[NodeType, SolutionType],
    report: Report[NodeType, SolutionType],
) -> None:
    leader.bounds.unchecked |= report.unchecked
    leader.bounds.offer(report.incumbent)
    if report.stats is not None:
        _follow_on(leader.runtime, assignment.counts, report)
        leader.runtime.stats.add(report.stats)
    if leader.bounds.is_reached:  # then the incumbent has closed nodes, which proves nothing
        return
    numbers = defaultdict[int, int](leader.proof.new_number)

    def renumbered(number: int) -> int:
        return numbers[number] if number < 0 else number

    with leader.frontier.step():
        for rule, node, fields in report.steps:
            children = {name: renumbered(fields[name]) for name in CHILDREN if name in fields}
            leader.proof.note(rule, renumbered(node), **fields | children)
        for each in report.nodes:
            each.number = renumbered(each.number)
        # The cutoff may have closed some of them meanwhile.
        done = [node for node in assignment.nodes if node.number in leader.frontier.tree.nodes]
        leader.frontier.replace(done, report.nodes)


def _follow_on(runtime: Runtime, counts: dict[str, int], report: Report[NodeType, SolutionType]) -> None:
    """Tell the worker's events and number its nodes, as if all its work had been done just now."""
    shifts = {name: runtime.stats.counts[name] - count for name, count in counts.items()}

    def shifted(node_id: int | None) -> int | None:
        return node_id + shifts["nodes"] if node_id is not None and node_id > counts["nodes"] else node_id

    for node in report.nodes:
        node.id, node.parent_id = shifted(node.id), shifted(node.parent_id)
    for event in report.events:
        event |= {name: event[name] + shift for name, shift in shifts.items()}
        event["node"], event["parent"] = shifted(event["node"]), shifted(event["parent"])
        runtime.events.emit(**event)
