"""Running numbered tasks on local cores or on a Dask cluster, and handing over each result as it comes."""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import Any

from stagestack.errors import GoalError, InputError

Tasks = Iterator[tuple[int, Callable[[], Any]]]
Keep = Callable[[int, Any], None]

MOST_DEATHS = 3
"""Of workers on one task, before the run stops."""
MOST_EARLY = 3
CONNECT_SECONDS = 10


def usable_cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker() -> None:
    """End quietly on Ctrl-C, and when the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.set_threshold(100_000)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _Child:
    """One worker process, replaced if it dies."""

    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        self.pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start_worker)

    def __call__(self, task: Callable[[], Any], stop: threading.Event) -> Any:
        for _ in range(MOST_DEATHS):
            try:
                return self.pool.submit(task).result()
            except BrokenExecutor:
                self.pool.shutdown()
                if stop.wait(0.2):
                    raise
                self._start()
        raise GoalError(
            f"a worker died {MOST_DEATHS} times on one batch. Memory may be short, so try fewer workers; a script that "
            "uses several must start them under `if __name__ == '__main__':`"
        )


_ready: list[_Child] = []


def _import_solver() -> None:
    import stagestack.studies.solve  # noqa: F401


@contextmanager
def starting_early(workers: int) -> Iterator[None]:
    """Let the first few workers load the solver while this process is loading it too."""
    _ready.extend(_Child() for _ in range(min(workers - 1, MOST_EARLY)))
    try:
        for child in _ready:
            child.pool.submit(_import_solver)
        yield
    finally:
        while _ready:
            _ready.pop().pool.shutdown()


def run_locally(tasks: Tasks, keep: Keep, workers: int) -> None:
    """This process is the first worker, so that work begins while the others are still starting."""
    lock, stop = threading.Lock(), threading.Event()
    failures: list[BaseException] = []

    def work(run: Callable[[Callable[[], Any]], Any]) -> None:
        while not stop.is_set():
            with lock:
                numbered = next(tasks, None)
            if numbered is None:
                return
            result = run(numbered[1])
            with lock:
                keep(numbered[0], result)

    def drive() -> None:
        with lock:
            child = _ready.pop() if _ready else _Child()
        try:
            work(lambda task: child(task, stop))
        except BaseException as error:
            failures.append(error)
            stop.set()
        finally:
            child.pool.shutdown(wait=False)

    threads = [threading.Thread(target=drive, daemon=True) for _ in range(workers - 1)]
    try:
        for thread in threads:
            thread.start()
        work(lambda task: task())
        for thread in threads:
            thread.join()
    finally:
        stop.set()
    if failures:
        raise failures[0]


def run_on_dask(tasks: Tasks, keep: Keep, address: str) -> None:
    """Keep a few tasks in hand for each thread of the cluster. Dask itself reruns those of a worker that dies."""
    if not isinstance(address, str) or not address.strip():
        raise InputError("scheduler: give the address of a Dask scheduler, as tcp://HOST:PORT")
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask; in the folder of the source, run: pip install ".[dask]"') from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"scheduler {address}: cannot connect: {error}") from error
    with client, client.as_current():
        numbers: dict[Any, int] = {}
        try:
            while True:
                room = 2 * max(sum(client.nthreads().values()), 4) - len(numbers)
                numbers |= {client.submit(task, pure=False): number for number, task in islice(tasks, max(room, 0))}
                if not numbers:
                    return
                for future in distributed.wait(list(numbers), return_when="FIRST_COMPLETED").done:
                    keep(numbers.pop(future), future.result())
        except (InputError, GoalError):
            raise
        except Exception as error:  # Dask has many for a lost scheduler or worker
            raise GoalError(f"scheduler {address}: the study stopped: {type(error).__name__}: {error}") from error
