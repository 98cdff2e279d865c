"""Play tasks on a Dask cluster, whose workers have ccfl and a compiler."""

from collections.abc import Iterable
from typing import Any

from ccfl import InputError
from ccfl.errors import shown

from .trial import Outcomes, Task, failure, play

PATIENCE = 10
"""Seconds, for the scheduler to answer."""
QUEUED_PER_THREAD = 2


def play_on_cluster(tasks: Iterable[tuple[int, Task]], address: str, jobs: int | None) -> Outcomes:
    """With no workers yet, it waits for some."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: in a checkout, pip install -e '.[dask]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"no Dask scheduler answers at {shown(address)}: {reason}") from None

    waiting = iter(tasks)
    numbers: dict[Any, int] = {}
    finished = distributed.as_completed(loop=client.loop)

    def top_up() -> None:
        room = jobs or QUEUED_PER_THREAD * max(sum(client.nthreads().values()), 1)
        while len(numbers) < room and (following := next(waiting, None)):
            future = client.submit(play, following[1], pure=False)
            numbers[future] = following[0]
            finished.add(future)

    with client:
        try:
            top_up()
            for future in finished:
                if future.cancelled():
                    raise ConnectionError
                raised = future.exception()
                outcome = failure(f"on its worker: {raised!r}") if raised else future.result()
                yield numbers.pop(future), outcome
                top_up()
        except (OSError, distributed.client.FutureCancelledError):
            raise InputError(
                f"lost the scheduler at {shown(address)}; the same command carries on"
            ) from None
