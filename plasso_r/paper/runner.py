"""Running replications through joblib: here, in local processes, or on a Dask cluster."""

import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import joblib
from threadpoolctl import threadpool_limits

from plasso_r._support.errors import InputError, PlassoError, PlassoWarning, REnvironmentError
from plasso_r._support.extras import require
from plasso_r._support.progress import progress_bar
from plasso_r.paper.checkpoints import Checkpoints, fingerprint
from plasso_r.paper.study import Record, Study

Result = dict[str, list[Any]]
"""A task's `records`, and the `warnings` that its fits gave."""

_ATTEMPTS = 3
# A Dask worker may run tasks in threads, and the warning filters are global.
_task_lock = threading.Lock()


def _run_task(
    number: int, replicate: Callable[[int], list[Record]], span: range, software: dict[str, Any]
) -> tuple[int, Result]:
    with _task_lock:
        here = fingerprint()
        if unlike := [name for name in software if here[name] != software[name]]:
            raise REnvironmentError(
                f"A worker's {unlike[0]} is {here[unlike[0]]}, not {software[unlike[0]]}, so its "
                "numbers could differ. Install the same software on every machine."
            )
        # A threaded BLAS sums in an order that depends on the number of threads.
        with threadpool_limits(1), warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always", PlassoWarning)
            records = [row | {"replication": run} for run in span for row in replicate(run)]
    messages = [
        str(warning.message) for warning in raised if issubclass(warning.category, PlassoWarning)
    ]
    return number, {"records": records, "warnings": messages}


@contextmanager
def _backend(n_jobs: int, scheduler: str | None) -> Iterator[None]:
    if scheduler is None:
        # Spawned workers: a forked one would share the parent's R.
        with joblib.parallel_config("loky", n_jobs=n_jobs):
            yield
        return
    distributed = require("distributed", "dask", "Running on a cluster")
    try:
        client = distributed.Client(scheduler, timeout=20)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from error
    with client, joblib.parallel_config("dask", n_jobs=-1, client=client):
        yield


def run_studies(
    studies: list[Study], *, n_jobs: int, scheduler: str | None, out: Path | None, progress: bool
) -> list[Result]:
    """Each study's records, in the order of the replications whatever the order of the work."""
    software = fingerprint()
    store = None if out is None else Checkpoints(out / "checkpoints", software)
    tasks = [
        (study, range(first, min(first + study.chunk, study.replications)))
        for study in studies
        for first in range(0, study.replications, study.chunk)
    ]
    saved = [store.read(*task) if store else None for task in tasks]
    done = {number: result for number, result in enumerate(saved) if result is not None}

    def share_of_study(number: int) -> float:
        study, span = tasks[number]
        return span.start / study.replications

    def run_pending(tick: Callable[[], None] | None) -> None:
        # Slow and quick settings take turns, which keeps the time remaining honest.
        pending = sorted(set(range(len(tasks))) - done.keys(), key=share_of_study)
        calls = []
        for number in pending:
            study, span = tasks[number]
            calls.append(joblib.delayed(_run_task)(number, study.replicate, span, software))
        for number, result in joblib.Parallel(return_as="generator_unordered", batch_size=1)(calls):
            done[number] = result
            if store:
                study, span = tasks[number]
                store.write(study, span, result)
            if tick:
                tick()

    bar = progress_bar("Reproducing", len(tasks), enabled=progress, initial=len(done))
    with bar as tick, _backend(n_jobs, scheduler):
        fruitless = 0
        while len(done) < len(tasks):
            before = len(done)
            try:
                run_pending(tick)
            except BrokenProcessPool as error:
                fruitless = fruitless + 1 if len(done) == before else 0
                if fruitless == _ATTEMPTS:
                    raise PlassoError(f"Workers keep dying: {error}") from error
    by_study: dict[Study, Result] = {study: {"records": [], "warnings": []} for study in studies}
    for number, (study, _) in enumerate(tasks):
        by_study[study]["records"] += done[number]["records"]
        by_study[study]["warnings"] += done[number]["warnings"]
    return [by_study[study] for study in studies]
