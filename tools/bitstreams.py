"""Build every part for each board, in both forms."""

import json
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from itertools import product
from pathlib import Path

from ccfl import PARTS
from ccfl_fpga.build import FORMS, build

BOARDS = ("icebreaker", "icestick", "ulx3s")
RESULTS = Path("build/bitstreams/results.json")


def _build(combination: tuple[str, str, str]) -> dict:
    return asdict(build(*combination, {}, RESULTS.parent / "-".join(combination)))


def table(results: list[dict]) -> list[tuple[object, ...]]:
    cells = {
        (r["part"], r["board"], r["form"]): f"{r['cells']}, {r['max_hz'] / 1e6:.0f} MHz"
        for r in results
    }
    columns = list(product(BOARDS, FORMS))
    header = ("Part", *(f"{board} {form}" for board, form in columns))
    return [header, *((part, *(cells[part, *column] for column in columns)) for part in PARTS)]


if __name__ == "__main__":
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        built = list(pool.map(_build, product(PARTS, BOARDS, FORMS)))
    RESULTS.write_text(json.dumps(built, indent=1))
    for line in table(built):
        print("".join(f"{cell!s:>21}" for cell in line))
