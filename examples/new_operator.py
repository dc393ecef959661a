"""Plug in a relocation operator of your own, and compare it with BB1-MAX on Ray.

    python new_operator.py [INSTANCE] --out runs/new-operator

The function travels to the workers with its code, so they need dockshift but not this file.
"""

import argparse

import numpy as np

import dockshift


def join_neighbour(routes, distances, rng):
    """Move a random station to just after the nearest visited one, or one time in three out of the plan.

    `routes` has a list of stations for each truck, and a last one of unvisited stations. Stations are numbered from 1,
    as in `distances`, where 0 is the depot.
    """
    origin = routes[rng.choice([number for number, route in enumerate(routes) if route])]
    station = origin.pop(rng.integers(len(origin)))
    visited = [stop for route in routes[:-1] for stop in route]
    if not visited:
        routes[0].append(station)
    elif origin is not routes[-1] and rng.random() < 1 / 3:
        routes[-1].append(station)
    else:
        nearest = visited[np.argmin(distances[visited, station])]
        target = next(route for route in routes if nearest in route)
        target.insert(target.index(nearest) + 1, station)
    return routes


def main():
    """Run both variants on the same seeds, and print the comparison."""
    parser = argparse.ArgumentParser(description="Compare a new operator with BB1-MAX.")
    parser.add_argument("instance", nargs="?", help="an instance folder; default: the synthetic city")
    parser.add_argument("--out", default="runs/new-operator")
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--generations", type=int, default=100)
    parser.add_argument("--ray", help="local, auto or an address; default: the cluster at hand, else a local one")
    arguments = parser.parse_args()

    design = {
        "name": "new operator",
        "seeds": arguments.seeds,
        "settings": {"algorithm": "nsga2", "operators": "bb1-max", "generations": arguments.generations},
        "variants": {"bb1-max": {}, "join-neighbour": {"relocation": join_neighbour}},
    }
    study = dockshift.run_study(design, instance=arguments.instance, out=arguments.out, ray=arguments.ray)
    print(study.summary.query("indicator == 'rhv'").to_string(index=False))
    print(study.tests.query("indicator == 'rhv'").to_string(index=False))
    print(*study.record["notes"], sep="\n")


if __name__ == "__main__":
    main()
