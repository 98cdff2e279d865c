"""Run the proofs and their covers: all, or the jobs whose names start with an argument."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

from ccfl import PARTS

from .jobs import FOLDER, acquisition_job, jobs_of, run, write


def main(prefixes: list[str]) -> int:
    def wanted(name: str) -> bool:
        return not prefixes or any(name.startswith(p) or p.startswith(name) for p in prefixes)

    jobs = [acquisition_job()] if wanted("pll_scaled") else []
    jobs += (job for name in PARTS if wanted(name) for job in jobs_of(name) if wanted(job.name))
    if not jobs:
        print(f"no job starts with {' or '.join(prefixes)}", file=sys.stderr)
        return 2
    files = {job.name: write(job) for job in jobs}
    tasks = [(job, task) for job in jobs for task in ("proof", "cover")]
    failed = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = pool.map(lambda task: run(files[task[0].name], task[1]), tasks)
        for (job, task), result in zip(tasks, results, strict=True):
            kind = task if task == "cover" else "bounded" if job.bounded else "induction"
            detail = job.harness.claims if result.passed and task == "proof" else result.failures
            verdict = "pass" if result.passed else "FAIL"
            print(
                f"{job.name:16} {kind:9} {verdict} {result.seconds:5.1f} s  {' '.join(detail)}",
                flush=True,
            )
            failed += not result.passed
    print(f"The .sby files and any traces are in {os.path.relpath(FOLDER)}.")
    print(f"formal: {len(tasks) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
