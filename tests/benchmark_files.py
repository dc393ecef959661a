"""Synthetic files in the layouts of the field's benchmarks. A positive demand is a pickup."""

import json
from pathlib import Path

DISTANCES = [[1e9, 700, 900, 3000], [750, 1e9, 400, 2500], [950, 450, 1e9, 2200], [3100, 2600, 2300, 1e9]]
BRP = {"num_vertices": 4, "demands": [0, 4, -3, 1], "vehicle_capacity": 5, "distance_matrix": DISTANCES}
STOCHASTIC = "\n".join(
    [
        "4",
        "999999 2 2 2",
        "0 1 1 1",
        "2",
        "0.25",
        "0.75",
        "0 4 -3 0",
        "0 -6 -2 0",
        "4",
        "5",
        *("\t".join(f"{metres:g}" for metres in row) for row in DISTANCES),
        "0.2 0.2\n",
    ]
)


def brp_file(name="plain.json", **changes):
    Path(name).write_text(json.dumps({key: value for key, value in (BRP | changes).items() if value is not None}))
    return name


def stochastic_file(name="risky.txt", text=STOCHASTIC):
    Path(name).write_text(text)
    return name
