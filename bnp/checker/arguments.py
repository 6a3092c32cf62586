"""Names the argument of a proof that has been checked."""

from bnp.checker.lines import Line
from bnp.checker.steps import (
    Budget,
    Direct,
    Formula,
    Join,
    Modules,
    Mycielski,
    Orbit,
    Overfull,
    Packing,
    Palettes,
    Steps,
    Weights,
)

MOST_NAMED = 4


def argument(steps: Steps, conclusion: Line) -> str:
    root, bound = conclusion.fields["root"], conclusion.fields["lower_bound"]
    if root is None:
        return "none is needed"
    if step := steps.cost_roots.get(root):
        parts = [f"{len(step.levels)} level{'s' * (len(step.levels) > 1)}"] if step.levels else []
        if isinstance(step, Budget):
            parts.append(f"a SAT refutation on {len(step.vertices)} vertices")
        elif len(step.vertices):
            is_tree = root in steps.splits or root in steps.counts
            parts.append(f"{'a search tree with ' * is_tree}prices on {len(step.vertices)} vertices")
        return " and ".join(parts)
    return _chromatic(steps, root, bound)


def _chromatic(steps: Steps, root: int, bound: int) -> str:
    step = steps.roots[root]
    if isinstance(step, Join):
        sides = [_chromatic(steps, *claim) for claim in zip(step.parts.tolist(), step.bounds.tolist(), strict=True)]
        return f"a join of {len(sides)} parts: {'; '.join(sides[:MOST_NAMED] + ['…'] * (len(sides) > MOST_NAMED))}"
    size = f"{len(step.vertices):,} vertices"
    kinds = {
        Overfull: "a count of the edges among",
        Mycielski: "a Mycielski graph on",
        Formula: "a SAT refutation on",
        Direct: "a SAT refutation on",
        Modules: "modules replaced by cliques, on",
        Palettes: "sets that differ in their colours, on",
        Orbit: "cases by symmetry on",
        Packing: "weights, with a search by symmetry, on",
    }
    if bound == 1:
        return "a vertex"
    if type(step) in kinds:
        return f"{kinds[type(step)]} {size}"
    if (leaves := (steps.count_nodes(root, bound - 1) + 1) // 2) > 1:
        return f"a search tree with {leaves:,} leaves on {size}"
    if not isinstance(weighting := steps.closing_step(root, bound - 1), Weights):
        return f"a search of the colour classes on {size}"
    support = int((weighting.weights > 0).sum())
    is_clique = weighting.total == support == bound and root not in steps.floors
    return f"a clique of {support:,} vertices" if is_clique else f"weights on {support:,} vertices"
