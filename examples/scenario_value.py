"""What planning for many scenarios is worth, and how many it takes, with two scenario generators of your own.

    python scenario_value.py [INSTANCE] --sizes 2 8 32 --seeds 5

Each run seeks the plan that turns away fewest riders. It is judged on real days that no generator has seen.
"""

import argparse

import numpy as np
import pandas as pd

import dockshift


def earlier_days(past):
    """Return the riders of the days that a generator may see, by [day, departures or returns, station, slot]."""
    return np.array([past.flows.counts(row) for row in range(len(past.flows.days))])


def mean_day(past, _day, _count, _rng):
    """Return one scenario, the mean day. Its running totals are rounded, so that rare riders are not lost."""
    totals = earlier_days(past).mean(axis=0).cumsum(axis=2).round()
    return [np.diff(totals, prepend=0)]


def resampled(past, _day, count, rng):
    """Return `count` earlier days, drawn with replacement."""
    days = earlier_days(past)
    return days[rng.integers(len(days), size=count)]


def best_plan(city, iterations, **settings):
    """Return the riders that a run's best plan turns away a day: on its own scenarios, and on the real days."""
    run = dockshift.solve(city, objective="riders", focus="service", iterations=iterations, tracking=False, **settings)
    best = run.front.loc[run.choose()]
    return {"in_sample": best["unmet"], "out_of_sample": best["validation_unmet"]}


def main():
    """Print the stability of the plans as scenarios grow, and the value of the stochastic solution."""
    parser = argparse.ArgumentParser(description="Measure the value of the stochastic solution, and its stability.")
    parser.add_argument("instance", nargs="?", help="an instance folder with validation days; default: synthetic")
    parser.add_argument("--sizes", type=int, nargs="+", default=[2, 8, 32], help="the numbers of scenarios")
    parser.add_argument("--seeds", type=int, default=5, help="how often each number is drawn")
    parser.add_argument("--iterations", type=int, default=5_000)
    arguments = parser.parse_args()
    city = dockshift.load_instance(arguments.instance) if arguments.instance else dockshift.synthetic_city(60)
    if city.validation is None:
        parser.error("the instance has no validation days to judge plans on")

    runs = pd.DataFrame(
        {"scenarios": size, **best_plan(city, arguments.iterations, generator=resampled, scenarios=size, seed=seed)}
        for size in arguments.sizes
        for seed in range(arguments.seeds)
    )
    # Stable scenarios give much the same score at every seed: in sample on themselves, out of sample on real days.
    stability = runs.groupby("scenarios").agg(["mean", "std"])
    print("Riders turned away a day, over the seeds:")
    print(stability.round(1).to_string())

    for_mean = best_plan(city, arguments.iterations, generator=mean_day)["out_of_sample"]
    for_many = stability["out_of_sample", "mean"].iloc[-1]
    print(f"On real days, the plan for the mean day turns away {for_mean:.1f}, and plans for many {for_many:.1f}.")
    print(f"Value of the stochastic solution: {for_mean - for_many:.1f} riders a day")


if __name__ == "__main__":
    main()
