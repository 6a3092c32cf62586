"""The checkpoint of a general master, which resumes only if the master is the same.

Rows and counts are compared. What a pricer can produce is hidden in it, so there are three tests: the `identity` that
it may declare, its fingerprint, and its answers to some stored pricing problems, the *witnesses*.
"""

from collections.abc import Callable
from typing import Any

from bnp.colgen.chain import Question
from bnp.colgen.witnesses import Witnesses
from bnp.errors import InputError
from bnp.masters.linear import version_1
from bnp.masters.linear.encoding import Decoder, Encoder, as_number, from_number, stored_keys
from bnp.masters.linear.numbers import NotWhole
from bnp.masters.linear.parts import Plan
from bnp.masters.linear.search import LinearSearch
from bnp.masters.linear.witnesses import MasterWitness
from bnp.storage.checkpointer import OtherProblem, Premises, State, premises_of
from bnp.storage.objects import as_table

FORMAT_VERSION = 2


def master_premises(search: LinearSearch) -> Premises:
    """The pricers go together, since they often share their data."""
    pricers = [pricer for chain in search.pricers.by_subproblem for pricer in chain if not pricer.plugin.is_trusted]

    def users_pricers() -> list[Any]:
        return [pricer.plugin.build() for pricer in pricers]

    return {"a pricer": users_pricers, **premises_of([*search.setup.separators, *search.setup.rules])}


class MasterCodec:
    def __init__(self, search: LinearSearch, has_initial_solution: bool) -> None:
        self._has_outside_columns = has_initial_solution or bool(premises_of(search.setup.heuristics))
        """Whether the solution may have columns that no pricer knows."""
        self.lock, self._search, self._formulation = search.frontier.lock, search, search.formulation
        as_table(list(self._formulation.row_counts))  # so that a key that cannot be stored shows at once
        self._witnesses = search.pricers.witnesses = Witnesses[MasterWitness](len(self._formulation.sources))
        self._pricers = [chain[-1].owner if chain else None for chain in search.pricers.by_subproblem]
        self._identities = [str(getattr(pricer, "identity", "")) for pricer in self._pricers]

    def snapshot(self) -> Callable[[], State] | None:
        search, bounds = self._search, self._search.bounds
        if search.frontier.is_torn:
            return None
        nodes, limit = list(search.frontier), bounds.limit
        # These come after the nodes, so that they are no older than whatever has closed the others.
        lower, incumbent, unchecked = bounds.lower, bounds.incumbent, sorted(bounds.unchecked.copy())

        def encode() -> State:
            encoder = Encoder()
            state = {
                "master_format_version": FORMAT_VERSION,
                "master": self._description(encoder),
                "real_keys": encoder.keys(self._formulation.keys.first_real_keys),
                "witnesses": list(map(encoder.witness, self._witnesses.kept.copy())),
                "lower_bound": as_number(lower),
                "limit": as_number(limit),
                "solution": None if incumbent is None else [[encoder.column(each), count] for each, count in incumbent],
                "has_outside_columns": self._has_outside_columns,
                "unchecked_pricers": unchecked,
                "nodes": list(map(encoder.node, reversed(nodes))),
            }
            return state | encoder.lists()

        return encode

    def restore(self, state: State) -> int | None:
        search, bounds, version = self._search, self._search.bounds, state["master_format_version"]
        if version not in (1, FORMAT_VERSION):
            raise OtherProblem(f"has the master's format version {version}, and needs a later bnp")
        for name in sorted(state.get("fingerprints", {}).keys() - master_premises(search).keys()):
            raise OtherProblem(f"rests on {name}, which this run does not have")
        try:
            state = version_1.migrated(state, self._pricers) if version == 1 else state
            keys, real_keys = self._formulation.keys, stored_keys(state, state.get("real_keys"))
            if real_keys is not None and (keys.first_real_keys is None or real_keys - keys.first_real_keys):
                raise NotWhole(real_keys)
            decoder = Decoder(state, keys)
        except InputError as error:
            raise OtherProblem(f"cannot be opened: {error}") from None
        self._compare(state, decoder)
        stored = state["solution"]
        solution = None if stored is None else [(decoder.entries[place].column, count) for place, count in stored]
        if version == 1:
            witnesses = version_1.witnesses(state["witnesses"], self._formulation)
        else:
            witnesses = list(map(decoder.witness, state["witnesses"]))
        if real_keys != keys.first_real_keys:  # its tree took numbers for whole that have since proved real
            bounds.offer(solution)
            return 0
        self._has_outside_columns |= (had_outside_columns := state.get("has_outside_columns", False))
        probes = [] if had_outside_columns else self._probes(solution or [])
        if not all(map(self._still_holds, witnesses + probes)):
            raise OtherProblem("is for another master, in which a pricer gave other answers")
        if search.runtime.stopped:
            return None
        if version > 1:
            self._witnesses.restore(witnesses, [witness.subproblem for witness in witnesses])
        bounds.unchecked |= set(state["unchecked_pricers"])
        bounds.offer(solution)
        bounds.prove(min(from_number(state["lower_bound"]), bounds.upper))
        bounds.seek_below(from_number(state["limit"]))
        nodes = [decoder.node(fields, search.proof.new_number()) for fields in state["nodes"]]
        search.frontier.replace([], nodes)
        return len(nodes)

    def _description(self, encoder: Encoder) -> dict[str, Any]:
        return {
            "rows": list(map(encoder.decision, self._formulation.all_rows)),
            "columns": [source.column and encoder.column(source.column) for source in self._formulation.sources],
            "identities": self._identities,
            "maximizes": self._formulation.keys.sign < 0,
            "integer_keys": [encoder.keys(source.integer_keys) for source in self._formulation.sources],
        }

    def _compare(self, state: State, decoder: Decoder) -> None:
        saved, sources = state["master"], self._formulation.sources
        integer_keys = [stored_keys(state, each) for each in saved.get("integer_keys", [None] * len(sources))]

        def essence(column: Any) -> Any:
            return column and (column.cost, column.amounts)

        columns = [None if place is None else decoder.entries[place].column for place in saved["columns"]]
        if [vars(decoder.rows[place]) for place in saved["rows"]] != list(map(vars, self._formulation.all_rows)):
            difference = "the rows, their order or the numbers of columns differ"
        elif list(map(essence, columns)) != [essence(source.column) for source in self._formulation.sources]:
            difference = "the subproblems or the fixed columns differ"
        elif saved.get("maximizes", False) != (self._formulation.keys.sign < 0):
            difference = "the objective has the other sense"
        elif integer_keys != [source.integer_keys for source in sources]:
            difference = "other columns may blend, or other keys are integer"
        elif saved["identities"] != self._identities:
            difference = "a pricer had another identity"
        else:
            return
        raise OtherProblem(f"is for another master, in which {difference}")

    def _probes(self, solution: Plan) -> list[MasterWitness]:
        """They ask whether the pricers still allow each column of the solution."""
        priced = (column for column, _ in solution if self._formulation.sources[column.subproblem or 0].pricers)
        keys = self._formulation.keys
        scale = float(keys.sign) if keys.is_real else keys.sign
        asked = (
            column
            for column in priced
            if not self._formulation.sources[column.subproblem or 0].declares("only_forbids")
        )
        return [MasterWitness.favoring(column, self._formulation.row_counts, scale) for column in asked]

    def _still_holds(self, witness: MasterWitness) -> bool:
        """Whether the old answer and the new can both be true of one subproblem."""
        chain = self._search.pricers
        problem = witness.problem(self._formulation.keys, chain.runtime)
        question = Question(witness.subproblem, chain.by_subproblem[witness.subproblem][-1], problem)
        (answer,) = chain.ask([question])
        again = MasterWitness.of(problem, (entry.column for entry in chain.entries(question, answer)), answer.bound)
        return not (again.refutes(witness) or witness.refutes(again))
