"""Add an objective of your own: equity between districts, traded off against distance and unmet demand.

    python equity.py [INSTANCE] --out runs/equity

Or, with no script: dockshift solve --algorithm nsga2 --objectives distance,unmet,equity.py:equity --out runs/equity
"""

import argparse

import numpy as np

import dockshift


def districts_of(instance):
    """Number each station's district. Here those are the four quarters around the city's middle; put in your own."""
    coordinates = instance.stations.coordinates
    if coordinates is None:
        raise ValueError("The stations have no coordinates. Give districts_of a table of your own, by station id.")
    north, east = (coordinates > np.median(coordinates, axis=0)).T
    return 2 * north + east


def equity(outcome):
    """Return the gap between the worst and the best served district, in unmet demand a station and day."""
    districts = districts_of(outcome.instance)
    losses = outcome.weights @ outcome.losses  # each station's mean over the days
    means = [losses[districts == district].mean() for district in np.unique(districts)]
    return max(means) - min(means)


def main():
    """Find the front, and print what the fairest plan costs beside the one that leaves least unmet."""
    parser = argparse.ArgumentParser(description="Trade equity between districts against distance and unmet demand.")
    parser.add_argument("instance", nargs="?", help="an instance folder; default: the synthetic city")
    parser.add_argument("--out", default="runs/equity")
    parser.add_argument("--generations", type=int, default=100)
    arguments = parser.parse_args()

    run = dockshift.solve(
        arguments.instance,
        algorithm="nsga2",
        objectives=["distance", "unmet", equity],
        generations=arguments.generations,
        out=arguments.out,
    )
    front = run.front[["plan", "distance_m", "unmet", "equity"]]
    print(front.loc[[front["equity"].idxmin(), front["unmet"].idxmin()]].to_string(index=False))


if __name__ == "__main__":
    main()
