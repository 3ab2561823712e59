"""Time br.read against pandas.read_csv, and measure what a refusal costs.

Run with: python benchmarks/reading.py
"""

import csv
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

import bayesrel as br

# VmHWM starts afresh in a new program; ru_maxrss would inherit this one's peak.
PEAK = """
import re, sys, time, bayesrel as br
read, start = br.read, time.perf_counter()
try:
    outcome = f"{read(sys.argv[1]).lower.size:,} rows"
except br.DataError as error:
    outcome = str(error)[:60]
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(f"{time.perf_counter() - start:.2f} s, {peak / 1000:.0f} MB: {outcome}")
"""


def table(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    life = (1 + 1000 * rng.weibull(2, rows)).round(4)
    return pd.DataFrame(
        {"time": life, "status": rng.choice(["F", "S"], rows), "count": rng.integers(1, 9, rows)}
    )


def best_of_five(work: Callable[[], object]) -> float:
    seconds = []
    for _ in range(5):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


def cases(rows: int) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """Yield a name, a table and the dialect in which to write it."""
    rng, plain = np.random.default_rng(2), table(rows)
    yield "plain", plain, {}
    yield "semicolons, decimal comma", plain, {"sep": ";", "decimal": ","}
    yield "quoted text", plain, {"quoting": csv.QUOTE_NONNUMERIC}
    extras = {"serial": [f"A{i}" for i in range(rows)], "temp_c": rng.choice([100, 120], rows)}
    yield "serials and a condition", plain.assign(**extras), {}
    installed = np.datetime64("2010-01-01") + rng.integers(0, 900, rows)
    removed = installed + rng.integers(1, 900, rows)
    yield "dates", pd.DataFrame({"installed": installed, "removed": removed}), {}


def speed(folder: Path) -> None:
    path = folder / "speed.csv"
    for rows in (100_000, 1_000_000):
        for name, frame, dialect in cases(rows):
            frame.to_csv(path, index=False, **dialect)
            known = {key: value for key, value in dialect.items() if key != "quoting"}
            theirs = best_of_five(partial(pd.read_csv, path, **known))
            ours = best_of_five(partial(br.read, path))
            print(
                f"{rows:>9,} rows, {name:<26} {ours:.3f} s, pandas {theirs:.3f} s, {ours / theirs:.1f} times"
            )


def memory(folder: Path) -> None:
    for rows in (1_000_000, 2_000_000, 2_000_001):
        table(rows).to_csv(folder / f"{rows} rows.csv", index=False)
    (folder / "199 MB of rows.csv").write_bytes(b"time,status\n" + b"12,F\n" * 39_800_000)
    with zipfile.ZipFile(folder / "210 MB unpacked.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(210_000_000))
    with xlsxwriter.Workbook(folder / "stray far cell.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["time", 1, 2])
        sheet.write(1_048_575, 16_383, 3)
    for path in sorted(folder.iterdir()):
        print(f"{path.name:<22}", end=" ", flush=True)
        subprocess.run([sys.executable, "-c", PEAK, path], check=True)


if __name__ == "__main__":
    for part in (speed, memory) if sys.platform == "linux" else (speed,):
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))
