"""Building from a synthetic status history: memory, growth with the rows, and time against a bare pyarrow read.

Usage: python -m benchmarks.histories [--rows 12000000] [--formats csv parquet] [--narrow] [--review].
With --review it times reviews against the build instead. A year is --rows 52560000.
It needs Linux, and 1 GB of temporary disk.

The default is 500 stations, every five minutes for 83 days, in 11 columns. --narrow keeps only the 3 that are needed.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

STATIONS, FILES, STEP_SECONDS, START = 500, 12, 300, 1_672_531_200
NARROW = ["station_id", "last_updated", "num_bikes_available"]
TARGET_GB = 1.5
TARGET_RATIOS = {"csv": 3, "parquet": 5}

# Each is timed in a process of its own, after its imports. VmHWM, unlike ru_maxrss, is not inherited from this one.
MEASURED = """
import json, re, sys, time
{imports}
stations, out, *files = sys.argv[1:]
wall, cpu = time.perf_counter(), time.process_time()
{work}
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
print(json.dumps([time.perf_counter() - wall, time.process_time() - cpu, peak]))
"""
BUILD = MEASURED.format(
    imports="from dockshift import build_instance",
    work="build_instance(stations=stations, status=files, depot=(41.4, 2.18), timezone='Europe/Madrid', out=out, "
    "overwrite=True, lost_demand=True)",
)
UNCORRECTED = BUILD.replace("lost_demand=True", "lost_demand=False")
REVIEW = MEASURED.format(
    imports="from dockshift import review", work="review(out, files, days=DAYS, out=out + '-review')"
)
READ = MEASURED.format(
    imports="import pyarrow.csv, pyarrow.parquet",
    work="for file in files:\n"
    "    pyarrow.parquet.ParquetFile(file).read() if file.endswith('parquet') else pyarrow.csv.read_csv(file)",
)


def month(number, snapshots, rng):
    """Return one file's rows, in the layout of Open Data BCN."""
    updated = np.repeat(START + STEP_SECONDS * (number * snapshots + np.arange(snapshots)), STATIONS)
    bikes = np.abs(rng.integers(-1, 2, (snapshots, STATIONS)).cumsum(axis=0) % 54 - 27).ravel()
    open_now = (rng.random(len(bikes)) > 0.002).astype(np.int64)
    return pa.table(
        {
            "station_id": np.tile(np.arange(1, STATIONS + 1), snapshots),
            "num_bikes_available": bikes,
            "num_bikes_available_types.mechanical": bikes - bikes // 3,
            "num_bikes_available_types.ebike": bikes // 3,
            "num_docks_available": 27 - bikes,
            "is_installed": np.ones_like(bikes),
            "is_renting": open_now,
            "is_returning": open_now,
            "last_reported": updated - rng.integers(0, 270, len(bikes)),
            "status": pa.array(["MAINTENANCE", "IN_SERVICE"]).take(open_now),
            "last_updated": updated,
        }
    )


def write_history(folder, rows, kind, narrow):
    rng = np.random.default_rng(0)
    points = rng.normal((41.4, 2.18), 0.02, (STATIONS, 2))
    stations = {"station_id": np.arange(1, STATIONS + 1), "lat": points[:, 0], "lon": points[:, 1]}
    pyarrow.csv.write_csv(pa.table(stations | {"capacity": np.full(STATIONS, 27)}), folder / "stations.csv")
    files = [folder / f"month{number:02}.{kind}" for number in range(FILES)]
    write = pyarrow.parquet.write_table if kind == "parquet" else pyarrow.csv.write_csv
    for number, file in enumerate(files):
        table = month(number, -(-rows // (FILES * STATIONS)), rng)
        write(table.select(NARROW) if narrow else table, file)
    return files


def measure(code, folder, files):
    """Return the wall seconds, the CPU seconds and the peak bytes."""
    command = [sys.executable, "-c", code, folder / "stations.csv", folder / "instance", *files]
    return json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


def compare_reviews(folder, files):
    build = measure(BUILD, folder, files)
    measure(REVIEW.replace("DAYS", "1"), folder, files[-1:])  # compiles
    times = {"build": build}
    for days in (7, 365):
        times[f"review of {days} days"] = measure(REVIEW.replace("DAYS", str(days)), folder, files)
    for name, (wall, cpu, peak) in times.items():
        print(f"{name}: {wall:.1f} s, {cpu:.1f} of CPU ({cpu / build[1]:.2f} times the build's), {peak / 1e9:.2f} GB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=12_000_000)
    parser.add_argument("--formats", nargs="+", choices=["csv", "parquet"], default=["csv", "parquet"])
    parser.add_argument("--narrow", action="store_true", help="only the three columns that are needed")
    parser.add_argument("--review", action="store_true", help="time reviews against the build")
    options = parser.parse_args()
    for kind in options.formats:
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            files = write_history(folder, options.rows, kind, options.narrow)
            if options.review:
                compare_reviews(folder, files)
                continue
            read, build = measure(READ, folder, files), measure(BUILD, folder, files)
            plain = measure(UNCORRECTED, folder, files)
            quarter = measure(BUILD, folder, files[: FILES // 4])
        print(f"{options.rows:,} synthetic rows of {kind}, every day of the week")
        print(f"  build: {build[0]:.1f} s ({build[1]:.1f} of CPU); bare read: {read[0]:.1f} s ({read[1]:.1f} of CPU)")
        print(f"  over the read: {build[0] / read[0]:.2f} times, {build[1] / read[1]:.2f} in CPU", end=" ")
        print(f"(target: at most {TARGET_RATIOS[kind]})")
        print(f"  with --no-lost-demand: {plain[0]:.1f} s ({plain[1]:.1f} of CPU),", end=" ")
        print(f"{plain[0] / read[0]:.2f} times the read, {plain[1] / read[1]:.2f} in CPU")
        print(f"  peak memory: {build[2] / 1e9:.2f} GB (target: under {TARGET_GB})")
        print(f"  4 times the rows take {build[1] / quarter[1]:.2f} times the CPU (linear: about 4, or less)")


if __name__ == "__main__":
    main()
