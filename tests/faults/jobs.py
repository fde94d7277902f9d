"""Ranks that carry out one `pqglu` command line after another, since a launch takes seconds."""

import functools
import json
import os
import select
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from tests.support import _FEW_CORES, ROOT, launcher

TIMEOUT = 120  # s
# Root ignores permission bits, unless it gives up these two capabilities.
_AS_A_USER = ["setpriv", "--bounding-set=-dac_override,-dac_read_search", "--inh-caps=-all"]
_PRIVATE_MOUNTS = ["unshare", "--map-root-user", "--mount"]
_ENVIRONMENT = {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}
_MOUNTING = """
mount -t tmpfs -o size=2m tmpfs "$1"
mount -o bind,ro "$2" "$2"
mount -t tmpfs tmpfs /dev/shm  # a killed MPICH leaves its shared memory behind
shift 2
exec "$@"
"""


@functools.cache
def can_mount():
    probe = " ".join([*_PRIVATE_MOUNTS, "mount -t tmpfs tmpfs /tmp"])
    return subprocess.run(probe, shell=True, capture_output=True, timeout=TIMEOUT).returncode == 0


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


class Job:
    """Ranks that obey permission bits, and see a file system of 2 MB of their own at `disk`.

    The package is read-only for them. With `forking`, each command has a new process.
    """

    def __init__(self, folder, ranks, forking=False, env=None):
        self.ranks, self.folder, self.disk = ranks, folder, folder / "disk"
        self.disk.mkdir(parents=True)
        self._logs = [folder / "out", folder / "err"]
        self._orders = [_pipe(folder / f"orders-{rank}") for rank in range(ranks)]
        self._replies = [_pipe(folder / f"replies-{rank}") for rank in range(ranks)]
        prefix = _AS_A_USER if os.geteuid() == 0 else []
        if can_mount():
            prefix = [*_PRIVATE_MOUNTS, "sh", "-ec", _MOUNTING, "sh", self.disk, ROOT, *_AS_A_USER]
        script = Path(__file__).with_name("job_script.py")
        self.process = subprocess.Popen(
            [*prefix, *launcher(ranks), sys.executable, script, folder, str(forking)],
            env=os.environ | _FEW_CORES | _ENVIRONMENT | (env or {}),
            stdin=subprocess.DEVNULL,
        )
        self.is_busy = True
        self.pids = self._answers()

    def __call__(self, *words, **options):
        self.start(*words, **options)
        return self.finish()

    def start(self, *words, kill=None, log=None):
        """In the test's working directory. `kill` is for `job_script.arm`; `log` takes all text."""
        for path in self._logs:
            path.write_text("")
        order = {
            "words": [str(word) for word in words],
            "cwd": os.getcwd(),
            "streams": [str(log or path) for path in self._logs],
            "kill": kill,
        }
        self.is_busy = True
        for pipe in self._orders:
            os.write(pipe, f"{json.dumps(order)}\n".encode())

    def wait_for(self, text):
        deadline = time.monotonic() + TIMEOUT
        while text not in self._logs[0].read_text():
            assert time.monotonic() < deadline, self._logs[1].read_text()
            time.sleep(0.005)

    def finish(self):
        """All ranks must give the same exit code. If they die, it is the launcher's."""
        (code,) = set(self._answers())
        return Outcome(code, *(path.read_text(errors="replace") for path in self._logs))

    def view(self, path):
        """A path as the ranks see it."""
        return Path(f"/proc/{self.pids[0]}/root{path}")

    def close(self):
        if self.is_busy:
            self.process.terminate()  # a launcher passes this on to its ranks
        for pipe in self._orders + self._replies:
            os.close(pipe)
        try:
            self.process.wait(10)
        finally:
            self.process.kill()

    def _answers(self):
        deadline, answers = time.monotonic() + TIMEOUT, []
        for pipe in self._replies:
            while not select.select([pipe], [], [], 0.05)[0]:
                if self.process.poll() is not None:
                    return [self.process.returncode]
                assert time.monotonic() < deadline, "the ranks do not answer"
            answers.append(int(os.read(pipe, 100)))
        self.is_busy = False
        return answers


def _pipe(path):
    os.mkfifo(path)
    return os.open(path, os.O_RDWR)
