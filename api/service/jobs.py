"""Runs jobs in processes of their own, so that none can block or crash the server."""

import contextlib
import multiprocessing
import queue
import threading
import traceback
import uuid
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from api.service.models import Job
from api.service.requests import Request
from optimizer.engine.answers import Control
from optimizer.engine.workers import follow_parent
from optimizer.layout.problem import compile_kernels
from userfiles import InputError

MOST_WAITING = 1000
_MOST_KEPT = 1000  # finished jobs; older ones are forgotten


class QueueFullError(Exception):
    """Too many jobs are waiting."""


class Jobs:
    """A queue in memory, served by `runners` processes. A process that dies is replaced."""

    def __init__(self, runners: int) -> None:
        self._jobs: dict[str, Job] = {}
        self._finished: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._waiting: queue.SimpleQueue[tuple[Job, Request] | None] = queue.SimpleQueue()
        self._processes: dict[int, BaseProcess] = {}
        self._closing, self._lock = False, threading.Lock()
        self._threads = [threading.Thread(target=self._serve, args=(i,), daemon=True) for i in range(runners)]
        for thread in self._threads:
            thread.start()

    def submit(self, request: Request) -> Job:
        """Queues a job. Raises QueueFullError."""
        if self._waiting.qsize() >= MOST_WAITING:
            raise QueueFullError
        job = Job(id=uuid.uuid4().hex)
        self._jobs[job.id] = job
        self._waiting.put((job, request))
        return job

    def get(self, job_id: str) -> Job | None:
        """The job as it stands."""
        job = self._jobs.get(job_id)
        return job and job.model_copy()

    def close(self) -> None:
        """Ends the processes, and with them the jobs that are running."""
        with self._lock:
            self._closing = True
            for process in self._processes.values():
                process.kill()
        for _ in self._threads:
            self._waiting.put(None)
        for thread in self._threads:
            thread.join()

    def _start(self, runner: int) -> Connection:
        spawn = multiprocessing.get_context("spawn")
        ours, theirs = spawn.Pipe()
        with self._lock, theirs:
            if not self._closing:
                self._processes[runner] = spawn.Process(target=_work, args=(theirs,), daemon=True)
                self._processes[runner].start()
        return ours

    def _serve(self, runner: int) -> None:
        connection = self._start(runner)
        while (entry := self._waiting.get()) and not self._closing:
            job, request = entry
            if not self._processes[runner].is_alive():
                connection.close()
                connection = self._start(runner)
            job.status = "running"
            try:
                connection.send(request)
                while isinstance(message := connection.recv(), float):
                    job.progress = max(job.progress, message)
            except (EOFError, OSError):
                self._processes[runner].join()
                message = f"The job's process ended with status {self._processes[runner].exitcode}."
            if isinstance(message, str):
                job.error, job.status = message, "failed"
            else:
                job.result, job.progress, job.status = message, 1.0, "done"
            self._finished.put(job.id)
            if self._finished.qsize() > _MOST_KEPT:
                del self._jobs[self._finished.get()]
        connection.close()


def _work(connection: Connection) -> None:
    """Answers each request with progress figures, and then a result or the reason why not."""
    follow_parent()
    compile_kernels()
    control = Control(report=lambda now: connection.send(round(now.fraction, 3)))
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            request = connection.recv()
            try:
                connection.send(request.run(control))
            except InputError as error:
                connection.send(str(error))
            except Exception as error:  # a job's fault must not cost the next one its process
                traceback.print_exc()
                connection.send(f"{type(error).__name__}: {error}")
