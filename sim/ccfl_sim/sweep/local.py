"""Play tasks in processes on this machine. One that dies is replaced."""

import contextlib
import json
import os
import selectors
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable

from .trial import Outcomes, Task, failure

TRIES = 3
_SERVE = "from ccfl_sim.sweep.trial import serve; serve()"


def cores() -> int:
    return len(os.sched_getaffinity(0))


class _Worker:
    def __init__(self, number: int, task: Task, tries: int = 0) -> None:
        self.complaints = tempfile.TemporaryFile()
        # In a group of its own, it is spared Ctrl-C, and can be stopped along with its compiler.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.complaints,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            process_group=0,
        )
        assert self.process.stdin and self.process.stdout
        self.tasks, self.answers = self.process.stdin, self.process.stdout
        self.start(number, task, tries)

    def start(self, number: int, task: Task, tries: int = 0) -> None:
        self.number, self.task, self.tries = number, task, tries + 1
        with contextlib.suppress(BrokenPipeError):  # Its answers end too, which is noticed.
            self.tasks.write(json.dumps(task).encode() + b"\n")
            self.tasks.flush()

    def stop(self) -> str:
        """Gives its last words."""
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        status = self.process.wait()
        with contextlib.suppress(BrokenPipeError), self.answers, self.tasks:
            pass
        with self.complaints:
            self.complaints.seek(0)
            lines = self.complaints.read().decode(errors="replace").splitlines()
        return lines[-1] if lines else signal.strsignal(abs(status)) or ""


def play_here(tasks: Iterable[tuple[int, Task]], jobs: int) -> Outcomes:
    waiting, selector = iter(tasks), selectors.DefaultSelector()

    def hire(number: int, task: Task, tries: int = 0) -> None:
        worker = _Worker(number, task, tries)
        selector.register(worker.answers, selectors.EVENT_READ, worker)

    def dismiss(worker: _Worker) -> str:
        selector.unregister(worker.answers)
        return worker.stop()

    try:
        while True:
            while len(selector.get_map()) < jobs and (following := next(waiting, None)):
                hire(*following)
            if not selector.get_map():
                return
            for key, _ in selector.select():
                worker, line = key.data, key.data.answers.readline()
                if line.endswith(b"\n"):
                    yield worker.number, json.loads(line)
                    if following := next(waiting, None):
                        worker.start(*following)
                    else:
                        dismiss(worker)
                    continue
                last_words = dismiss(worker)
                if worker.tries < TRIES:
                    hire(worker.number, worker.task, worker.tries)
                else:
                    yield worker.number, failure(f"its worker died {TRIES} times: {last_words}")
    finally:
        for key in list(selector.get_map().values()):
            dismiss(key.data)
        selector.close()
