"""Results as JSON objects."""

from typing import Any

from bnp.outputs.labels import item_texts


def coloring_record(result: Any) -> dict[str, Any]:
    names = item_texts(result.coloring) if result._are_edges else map(str, result.coloring)
    coloring = dict(zip(names, map(_color, result.coloring.values()), strict=True))
    answer = {"chromatic_number": result.chromatic_number, "coloring": coloring}
    answer |= {} if result.loads is None else {"loads": {str(color): load for color, load in result.loads.items()}}
    answer |= {} if result._k is None else {"colorable": result.colorable}
    answer |= {} if result.reason is None else {"reason": result.reason}
    if result.class_sizes is not None:
        answer |= {"class_sizes": result.class_sizes, "is_perfectly_balanced": result.is_perfectly_balanced}
    if explanation := result.explanation:
        answer["explanation"] = vars(explanation) | {"vertices": list(map(str, explanation.vertices))}
    methods = {"lower_bound_method": result.lower_bound_method, "upper_bound_method": result.upper_bound_method}
    return _record(result, **answer, **methods, vertices=result.vertices, edges=result.edges)


def _color(color: Any) -> Any:
    if type(color) is list:
        return color if set(map(type, color)) <= {int} else list(map(_color, color))
    return color if type(color) is int else str(color)


def critical_record(result: Any) -> dict[str, Any]:
    edges = [[str(tail), str(head)] for tail, head in result.edges]
    fields = {name: value for name, value in vars(result).items() if name != "certificate"}
    return fields | {"vertices": list(map(str, result.vertices)), "edges": edges}


def fractional_record(result: Any) -> dict[str, Any]:
    fraction = result.fractional_chromatic_number
    return _record(result, fractional_chromatic_number=None if fraction is None else str(fraction))


def _record(result: Any, **answer: Any) -> dict[str, Any]:
    lower_bound = None if result.status == "infeasible" else result.lower_bound  # JSON has no infinity
    bounds = {"status": result.status, "lower_bound": lower_bound, "upper_bound": result.upper_bound}
    details = {"seconds": result.seconds, "stats": result.stats, "unchecked_pricers": result.unchecked_pricers}
    return bounds | answer | details
