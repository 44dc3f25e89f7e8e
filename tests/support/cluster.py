"""A real Dask scheduler on loopback, with each worker a process of its own."""

import subprocess
import sys

from tests.support.processes import free_port, wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
DIES_AT_WORK = """
import os
from distributed import WorkerPlugin

class Doom(WorkerPlugin):
    def transition(self, key, start, finish, **_):
        if finish == "executing":
            os.kill(os.getpid(), 9)

async def dask_setup(worker):
    await worker.plugin_add(Doom())
"""


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes, port = folder, [], free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._start("scheduler", "--port", str(port))

    def add_workers(self, count=1, *, doomed=False):
        """A doomed one is killed as it begins its first task. Returns once they have joined."""
        flags = ["--nthreads", "1", "--no-nanny", "--memory-limit", "0"]
        flags += ["--local-directory", str(self.folder)]
        if doomed:
            (self.folder / "doom.py").write_text(DIES_AT_WORK)
            flags += ["--preload", "doom.py"]
        first = len(self.processes)
        workers = [self._start("worker", self.address, *flags) for _ in range(count)]
        for log in map(self._log, range(first, first + count)):
            wait_until(lambda log=log: "Registered to" in log.read_text(), "a Dask worker", 120)
        return workers

    def _log(self, number):
        return self.folder / f"dask-{number}.log"

    def _start(self, role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments, *LOOPBACK]
        with self._log(len(self.processes)).open("w") as log:
            self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=log))
        return self.processes[-1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
            process.wait()
