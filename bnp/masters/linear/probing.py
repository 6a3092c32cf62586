"""A last look for real numbers, before a proof that relies on whole ones is believed.

A pricer's data count as whole until it shows a number that is not. A long search sees so many columns that such a
number shows early. A short one may end first, so its pricers are asked about random prices near the root's duals.
"""

import numpy as np

from bnp.masters.linear.formulation import stated_cost_unit
from bnp.masters.linear.generation import LinearGeneration
from bnp.masters.linear.pricing import evaluate

ENOUGH_ROUNDS = 60
LEAST_SECONDS = 0.1
SHARE_OF_RUN = 0.1


def probe_for_real_numbers(root: LinearGeneration) -> None:
    """Raises `NotWhole` if one shows."""
    pricers, runtime = root.generator.pricers, root.runtime
    plugins = (plugin for source in pricers.formulation.sources for plugin in source.pricers)
    if root.rows.keys.is_real or all(plugin.is_trusted or stated_cost_unit(plugin) for plugin in plugins):
        return
    generator, center = np.random.default_rng(runtime.next_seed()), root.center
    usual_sizes = abs(center) + (root.table.largest_cost or 1) / np.maximum(root.table.row_sizes, 1) / 4
    deadline = runtime.limits.seconds + max(LEAST_SECONDS, SHARE_OF_RUN * runtime.limits.seconds)
    for _ in range(ENOUGH_ROUNDS - runtime.stats.counts["pricing_rounds"]):
        if runtime.stopped or root.rows.is_outdated or runtime.limits.seconds > deadline:
            return
        noise = generator.uniform() * usual_sizes * generator.normal(size=len(center))
        evaluate(pricers, root.table, generator.uniform(0.5, 2) * center + noise, False, 0, bool)
