"""Results as JSON objects."""

from typing import Any

from bnp.outputs.labels import item_texts


def coloring_record(result: Any) -> dict[str, Any]:
    are_edges = result._problem.endswith("edges")
    names = item_texts(result.coloring) if are_edges else map(str, result.coloring)
    colors = result.coloring.values()
    if result._problem == "lists":
        colors = [color if type(color) is int else str(color) for color in colors]
    coloring = dict(zip(names, colors, strict=True))
    answer = {"chromatic_number": result.chromatic_number, "coloring": coloring}
    answer |= {} if result._k is None else {"colorable": result.colorable}
    answer |= {} if result.reason is None else {"reason": result.reason}
    if result.class_sizes is not None:
        answer |= {"class_sizes": result.class_sizes, "is_perfectly_balanced": result.is_perfectly_balanced}
    if explanation := result.explanation:
        answer["explanation"] = vars(explanation) | {"vertices": list(map(str, explanation.vertices))}
    methods = {"lower_bound_method": result.lower_bound_method, "upper_bound_method": result.upper_bound_method}
    return _record(result, **answer, **methods, vertices=result.vertices, edges=result.edges)


def critical_record(result: Any) -> dict[str, Any]:
    edges = [[str(tail), str(head)] for tail, head in result.edges]
    return vars(result) | {"vertices": list(map(str, result.vertices)), "edges": edges}


def fractional_record(result: Any) -> dict[str, Any]:
    fraction = result.fractional_chromatic_number
    return _record(result, fractional_chromatic_number=None if fraction is None else str(fraction))


def _record(result: Any, **answer: Any) -> dict[str, Any]:
    lower_bound = None if result.status == "infeasible" else result.lower_bound  # JSON has no infinity
    bounds = {"status": result.status, "lower_bound": lower_bound, "upper_bound": result.upper_bound}
    details = {"seconds": result.seconds, "stats": result.stats, "unchecked_pricers": result.unchecked_pricers}
    return bounds | answer | details
