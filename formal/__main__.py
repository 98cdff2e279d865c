"""Run the proofs and their covers."""

import argparse
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ccfl import PARTS, InputError

from .jobs import COVER, FOLDER, PROOF, Job, acquisition_job, jobs_of, run, write


def _chosen(prefixes: list[str], only: str | None) -> Iterator[tuple[Job, list[str]]]:
    """Each job, with those of its tasks that are wanted."""

    def wanted(name: str) -> bool:
        return not prefixes or any(name.startswith(p) or p.startswith(name) for p in prefixes)

    if wanted("pll_scaled") and only != "safety":
        yield acquisition_job(), [PROOF, COVER]
    tasks = {None: [PROOF, COVER], "safety": [PROOF], "rest": [COVER]}[only]
    for part in filter(wanted, PARTS):
        yield from ((job, tasks) for job in jobs_of(part) if wanted(job.name))


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m formal", description=__doc__)
    parser.add_argument("prefixes", nargs="*", help="run only the jobs whose names start so")
    parser.add_argument(
        "--only", choices=("safety", "rest"), help="the parts' safety proofs, or all else"
    )
    parser.add_argument("--out", type=Path, default=FOLDER, help="for the .sby files and traces")
    options = parser.parse_args()

    failed = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        started = [
            (job, task, pool.submit(run, sby))
            for job, tasks in _chosen(options.prefixes, options.only)
            for task, sby in zip(tasks, write(job, tasks, options.out.absolute()), strict=True)
        ]
        for job, task, future in started:
            kind = task if task == COVER else "bounded" if job.bounded else "induction"
            try:
                result = future.result()
            except InputError as error:
                print(f"{job.name:16} {kind:9} FAIL {error}", flush=True)
                failed += 1
                continue
            detail = job.harness.claims if result.passed and task == PROOF else result.failures
            verdict = f"{'pass' if result.passed else 'FAIL'} {result.seconds:5.1f} s"
            print(f"{job.name:16} {kind:9} {verdict}  {' '.join(detail)}", flush=True)
            failed += not result.passed
    if not started:
        print(f"no job starts with {' or '.join(options.prefixes)}", file=sys.stderr)
        return 2
    print(f"The .sby files and any traces are in {os.path.relpath(options.out)}.")
    print(f"formal: {len(started) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except InputError as error:
        sys.exit(f"formal: {error}")
