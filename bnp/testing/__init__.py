"""A conformance kit for plugins, to call from any test runner.

Each check tries a plugin on seeded small cases against brute force. It returns nothing, or raises
`ConformanceError` with the smallest failing case that it can find.
"""

from bnp.testing.master_pricing import check_master_pricer
from bnp.testing.pricing import check_pricer
from bnp.testing.solving import check_branching_rule, check_heuristic, check_threshold
from bnp.testing.trials import ConformanceError

__all__ = [
    "ConformanceError",
    "check_branching_rule",
    "check_heuristic",
    "check_master_pricer",
    "check_pricer",
    "check_threshold",
]
