"""Solves one routing problem with VRPSolverEasy, for masters.py, which writes it to the standard input."""

import json
import sys
import time
from itertools import combinations


def main() -> None:
    from VRPSolverEasy.src import solver  # which only the peer's environment has

    distances, places, depot, capacity, fleet, time_limit = json.load(sys.stdin)
    model, (_, opens, closes, _) = solver.Model(), places[depot]
    model.add_vehicle_type(
        1, depot, depot, capacity=capacity, max_number=fleet, var_cost_dist=1, tw_begin=opens, tw_end=closes
    )
    model.add_depot(depot, tw_begin=opens, tw_end=closes)
    for place, (demand, ready, due, service) in enumerate(places):
        if place != depot:  # its windows hold the whole service
            model.add_customer(
                place,
                id_customer=place or len(places),
                demand=demand,
                service_time=service,
                tw_begin=ready,
                tw_end=due + service,
            )
    for tail, head in combinations(range(len(places)), 2):
        model.add_link(tail, head, distance=distances[tail][head], time=distances[tail][head] * bool(closes))
    model.set_parameters(time_limit=time_limit, print_level=-2)
    started = time.perf_counter()
    model.solve()
    print(
        json.dumps(
            {"is_proved": model.status == 0, "cost": model.solution.value, "seconds": time.perf_counter() - started}
        )
    )


if __name__ == "__main__":
    main()
