"""A slice of the generated tables. `benchmarks/tables.py` reads many more."""

from collections import Counter

import networkx as nx
from messy_tables import Writer, is_right, outcome


def test_a_generated_table_is_read_right_or_refused_with_flags_that_read_it(tmp_path):
    outcomes = {seed: outcome(Writer(seed).written(), tmp_path) for seed in range(400)}
    assert {seed: each for seed, each in outcomes.items() if each not in ("right", "also clean", "refused")} == {}
    assert Counter(outcomes.values())["right"] > 0.8 * len(outcomes)


def test_the_judge_notices_a_lost_edge_and_a_further_vertex():
    written = Writer(0).written()
    found = nx.relabel_nodes(written.graph, {vertex: text for text, vertex in written.spellings.items()})
    assert is_right(written, found)
    assert not is_right(written, nx.restricted_view(found, [], list(found.edges)[:1]))
    assert not is_right(written, nx.compose(found, nx.empty_graph(["Total"])))
