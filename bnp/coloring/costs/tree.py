"""Branch-and-price on a core, as a method among others."""

import threading
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bnp.coloring.costs.kinds import Kinds
from bnp.coloring.costs.levels import Levels
from bnp.coloring.costs.pricing import KindPricer, Packer, QuickPricer, Screen, StableSets
from bnp.coloring.costs.proof import ClassProof
from bnp.coloring.costs.standing import CostBound, CostStep, CostSteps, Standing
from bnp.masters.cover.formulation import Formulation
from bnp.masters.cover.pricing import CoverChain
from bnp.masters.cover.setup import Setup
from bnp.masters.linear.nodes import LinearNode
from bnp.masters.linear.search import LinearSearch, LinearSetup
from bnp.model.plugins import Plugin
from bnp.runtime.pausing import in_slices, pause
from bnp.runtime.threads import ThreadBudget
from bnp.tree.frontier import Frontier
from bnp.tree.team import Team

MOST_VERTICES = 5000


class Machinery(NamedTuple):
    """What a tree needs of the plugins, which are found by name."""

    new_setup: Callable[[Setup, Kinds], LinearSetup]
    screen: Screen | None
    """None if every kind must reach the pricers."""
    pack: Packer
    has_users_pricers: bool


@dataclass
class SavedTree:
    """A root's number in the proof, and the nodes that may still hold a colouring below the cutoff."""

    root: int
    cutoff: int
    nodes: Sequence[LinearNode]
    unchecked: set[str]


class ClassTree:
    """One tree of the linear master, below a cutoff that other methods lower too."""

    def __init__(self, standing: Standing, machinery: Machinery, lock: threading.RLock) -> None:
        context, core = standing.context, standing.settled_core
        assert core is not None
        self._standing, self._kinds = standing, Kinds(core)
        labelled = replace(core.graph, labels=[standing.graph.labels[vertex] for vertex in core.vertices.tolist()])
        graph = Formulation.of_graph(labelled, context.attributes)
        self.search = search = _new_search(self._kinds, graph, machinery, context.setup)
        # A worker writes no level's proof, and could not be sent what does.
        bare = core._replace(levels=Levels(level._replace(write=id) for level in core.levels))
        search.rebuild = lambda setup: _new_search(Kinds(bare), graph, machinery, setup)
        search.frontier, search.bounds.is_partial = Frontier(lock=lock), True
        search.proof = context.writer.recorder(core.vertices) if context.writer else search.proof
        search.bounds.seek_below(standing.cutoff)

    def plant(self, saved: SavedTree | None) -> None:
        standing, search, kinds = self._standing, self.search, self._kinds
        core, colors, writer = kinds.core, standing.incumbent.colors, standing.context.writer
        first = [] if colors is None else kinds.columns_of(colors[standing.terms.places(core.vertices)])
        first += [column for each in standing.initial_columns for column in kinds.cheapest_columns(np.array(each))]
        if saved and saved.cutoff >= standing.cutoff:
            root, nodes = saved.root, saved.nodes
            search.bounds.unchecked |= saved.unchecked
        else:
            root = writer.classes(core.vertices, core.levels.written(writer)) if writer else search.proof.new_number()
            nodes = [LinearNode(number=root)]
        with search.frontier.step():
            search.frontier.plant(LinearNode(number=root), search.bounds.unchecked)
            search.frontier.replace(list(search.frontier), [replace(node, columns=first) for node in nodes])

    def steps(self, team: Team) -> CostSteps:
        standing, bounds, plan = self._standing, self.search.bounds, None
        bounds.publish = partial(pause, 0, at_once=True)
        with closing(self.search.pricers), closing(in_slices(partial(team.lead, self.search))) as slices:
            for work in slices:
                colors, is_new, plan = None, bounds.incumbent is not plan, bounds.incumbent
                if is_new and plan is not None:
                    colors = self._kinds.core.extended(standing.graph, standing.terms, self._kinds.coloring(plan))
                yield CostStep(work, colors, self._proven())
                bounds.seek_below(standing.cutoff)
        yield CostStep(0, bound=self._proven())

    def saved(self) -> SavedTree:
        """The caller holds the frontier's lock."""
        frontier, bounds = self.search.frontier, self.search.bounds
        return SavedTree(frontier.tree.root, int(bounds.cutoff), list(frontier)[::-1], bounds.unchecked.copy())

    def _proven(self) -> CostBound | None:
        frontier, bounds = self.search.frontier, self.search.bounds
        value, root = min([bounds.cutoff, *(node.bound for node in frontier)]), frontier.tree.root
        unchecked = tuple(sorted(bounds.unchecked))
        return CostBound(int(value), "branch-and-price", lambda _writer: root, unchecked) if value > 0 else None


def _new_search(kinds: Kinds, graph: Formulation, machinery: Machinery, coloring: Setup) -> LinearSearch:
    """Its pricers for the kinds call those of `coloring` for stable sets."""
    runtime, proof = replace(coloring.runtime, threads=ThreadBudget(1)), ClassProof(kinds)
    chain = CoverChain(coloring, runtime)
    own_stages = chain.all[:0] if kinds.core.terms.sizes.any() and machinery.screen else chain.all[-1:]
    sets = StableSets(kinds, graph, chain, chain.all if machinery.has_users_pricers else own_stages, machinery.pack)
    sources: dict[str, object] = {} if machinery.has_users_pricers else {"quick": QuickPricer(sets)}
    sources["kinds"] = KindPricer(sets, machinery.screen)
    pricers = [Plugin("pricer", name, source, {}, is_trusted=True) for name, source in sources.items()]
    setup = machinery.new_setup(replace(coloring, runtime=runtime), kinds)
    rules = [*setup.rules, Plugin("branching", "pinning", proof.pin, {}, is_trusted=True)]
    search = LinearSearch(kinds.formulation(pricers), replace(setup, rules=rules), proof)
    sets.unchecked = search.bounds.unchecked
    return search
