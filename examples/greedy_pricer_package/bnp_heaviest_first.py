"""A pricer that pyproject.toml registers under the name `heaviest-first`."""

import bnp


class HeaviestFirst:
    def price(self, problem: bnp.PricingProblem) -> bnp.PricingResult:
        column: list[int] = []
        for group in (-problem.weights).argsort(kind="stable").tolist():
            if problem.graph[group].keys().isdisjoint(column):
                column.append(group)
        return bnp.PricingResult([column])
