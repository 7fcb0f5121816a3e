"""Running cases here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import concurrent.futures as futures
import os
import sys
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from thermoflow.errors import InputError
from thermoflow.studies.batch.trials import Answer

__all__ = ["run_cases"]

Solve = Callable[[Any], Answer]
Finished = list[tuple[int, Answer]]

_BATCH_SECONDS = 0.1  # quick cases travel together, for about this long
_WORTH_PROCESSES = 5.0  # seconds of work left, from which starting processes pays
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_lock = threading.Lock()  # models and CasADi's symbols are not safe in threads, which Dask's workers have
_unpacked: dict[str, Solve] = {}


def _work(token: str, packed: bytes, batch: bytes) -> bytes:
    """In a worker. The study is unpacked once, so that its models last from batch to batch."""
    import cloudpickle

    with _lock:
        if token not in _unpacked:
            _unpacked.clear()
            _unpacked[token] = cloudpickle.loads(packed)
        waiting, finished = deque(cloudpickle.loads(batch)), []
        while waiting:
            finished += _solve_next(_unpacked[token], waiting)
        return cloudpickle.dumps(finished)


def _solve_next(solve: Solve, waiting: deque[tuple[int, Any]]) -> Finished:
    """Takes one case, or as many as go together."""
    if hasattr(solve, "several"):
        return solve.several(waiting)
    number, case = waiting.popleft()
    return [(number, solve(case))]


def run_cases(
    solve: Solve,
    cases: Sequence[tuple[int, Any]],
    finish: Callable[[Finished], None],
    workers: int | None,
    cluster: Any,
    are_slow: bool,
) -> None:
    """Solve numbered cases, and hand each answer to `finish` as soon as it is there."""
    if workers is not None and (cluster is not None or not isinstance(workers, int) or workers < 1):
        raise InputError("workers is a whole number from 1, and does not go with a cluster.")
    waiting = deque(cases)
    if cluster is None:
        import loky

        count = min(workers or loky.cpu_count(), len(waiting))
        seconds: list[float] = []
        while waiting and (count == 1 or (workers is None and not are_slow and _is_little(seconds, waiting))):
            finished = _solve_next(solve, waiting)
            seconds = [*seconds, *(answer.seconds for _, answer in finished)][-10:]
            finish(finished)
    if waiting:
        with _local(count) if cluster is None else _remote(cluster) as (executor, width):
            _Dispatcher(solve, executor, width, finish).run(waiting)


def _is_little(seconds: list[float], waiting: Sequence[Any]) -> bool:
    """The first case assembles the model too, so it says little about the rest."""
    if len(seconds) < 2 and sum(seconds) < _WORTH_PROCESSES:
        return True
    return float(sorted(seconds)[(len(seconds) - 1) // 2]) * len(waiting) < _WORTH_PROCESSES


@contextmanager
def _local(count: int) -> Iterator[tuple[Callable[[], Any], int]]:
    import loky

    def executor() -> Any:  # a new one if a worker has died
        pools[:] = [
            loky.get_reusable_executor(
                count, timeout=60, env=_ONE_THREAD, initializer=_serve, initargs=(os.getpid(),)
            )
        ]
        return pools[0]

    pools: list[Any] = []
    try:
        yield executor, count
    except BaseException:
        for pool in pools:
            pool.shutdown(wait=False, kill_workers=True)
        raise


def _serve(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, which ends its workers, and end when the parent is killed."""
    import signal

    def watch() -> None:
        if sys.platform == "win32":  # where an orphan keeps its parent's number
            import _winapi

            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
        else:
            while os.getppid() == parent:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _remote(cluster: Any) -> Iterator[tuple[Callable[[], Any], int]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A cluster needs Dask: pip install 'thermoflow[cluster]'.") from None
    try:
        client = cluster if isinstance(cluster, Client) else Client(cluster, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"Cannot reach the Dask scheduler {cluster}: {error}") from None
    try:
        executor = client.get_executor(pure=False)
        yield (lambda: executor), max(sum(client.nthreads().values()), 4)
    finally:
        if client is not cluster:
            client.close()


class _Dispatcher:
    """Keeps every worker fed. If one dies, the cases that were under way run again, each alone."""

    def __init__(
        self, solve: Solve, executor: Callable[[], Any], width: int, finish: Callable[[Finished], None]
    ) -> None:
        self._executor, self._width, self._finish = executor, width, finish
        self._study, self._batch_size = (uuid.uuid4().hex, _packed(solve)), 1
        self._running: dict[Any, list[tuple[int, Any]]] = {}

    def run(self, waiting: deque[tuple[int, Any]]) -> None:
        suspects: deque[tuple[int, Any]] = deque()
        try:
            while waiting or suspects or self._running:
                if suspects and not self._running:
                    self._submit([case := suspects.popleft()])
                    for _, error in self._collect():
                        reason = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
                        self._finish([(case[0], Answer(error=f"Its worker process failed. {reason}"))])
                    continue
                while waiting and not suspects and len(self._running) < 2 * self._width:
                    size = min(self._batch_size, len(waiting) // (2 * self._width) or 1)
                    self._submit([waiting.popleft() for _ in range(size)])
                suspects.extend(case for batch, _ in self._collect() for case in batch)
        finally:
            for future in self._running:
                future.cancel()

    def _submit(self, batch: list[tuple[int, Any]]) -> None:
        try:
            future = self._executor().submit(_work, *self._study, _packed(batch))
        except futures.BrokenExecutor as error:
            future = futures.Future()
            future.set_exception(error)
        self._running[future] = batch

    def _collect(self) -> list[tuple[list[tuple[int, Any]], BaseException]]:
        """Wait for some batches, and return those that were lost."""
        import cloudpickle

        lost = []
        for future in futures.wait(self._running, return_when=futures.FIRST_COMPLETED).done:
            batch = self._running.pop(future)
            if (error := future.exception()) is not None:
                lost.append((batch, error))
                continue
            self._finish(finished := cloudpickle.loads(future.result()))
            slowest = max(answer.seconds for _, answer in finished)
            self._batch_size = max(1, min(int(_BATCH_SECONDS / max(slowest, 1e-5)), 4 * self._batch_size))
        return lost


def _packed(value: Any) -> bytes:
    import cloudpickle

    try:
        return cloudpickle.dumps(value)
    except Exception as error:  # pickling fails in many unrelated ways
        raise InputError(f"The study cannot be sent to other processes ({error}). Use workers=1.") from None
