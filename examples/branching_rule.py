"""Strong branching: probe the most fractional pairs, and take the one whose weaker child gains most."""

import networkx as nx

import bnp


class StrongBranching:
    def __init__(self, probes: int = 5) -> None:
        self.probes = probes

    def choose(self, node: bnp.BranchingNode) -> tuple[int, int]:
        by_fractionality = sorted(node.candidates, key=lambda pair: abs(node.candidates[pair] - 0.5))
        return max(by_fractionality[: self.probes], key=lambda pair: min(node.probe(pair)))


if __name__ == "__main__":
    result = bnp.solve(nx.mycielski_graph(4), branching=StrongBranching())
    print(result.status, result.chromatic_number, result.stats["branching"])
