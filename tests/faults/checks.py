"""What the tests of faults say again and again."""

import resource
import shutil
from contextlib import contextmanager
from pathlib import Path

from tests.simulation.runs import contents

OUT, WHOLE = Path("out"), Path("whole")
RUN = ("run", "run.yaml")


def settings(*texts):
    return [word for text in texts for word in ("--set", text)]


def steps(count):
    return settings(f"time.duration={count} steps")


@contextmanager
def limited(job, kind, size):
    before = resource.prlimit(job.pids[0], kind)
    for pid in job.pids:
        resource.prlimit(pid, kind, (size, before[1]))
    try:
        yield
    finally:
        for pid in job.pids:
            resource.prlimit(pid, kind, before)


def succeeds(done):
    assert (done.code, done.err) == (0, ""), done.err
    return done


def copy_of_a_run(job, count=40, folder=OUT):
    """An unbroken run of run.yaml on the job's ranks, which is made only once."""
    original = job.folder / f"{count} steps"
    if not original.exists():
        succeeds(job(*RUN, *steps(count), "--output", original))
    return shutil.copytree(original, folder)


def fails(done, code, *messages):
    """Each message comes once, however many ranks there are."""
    assert done.code == code, done
    assert [done.err.count(message) for message in messages] == [1] * len(messages), done.err
    assert "Traceback" not in done.err


def refuses(pqglu, words, *messages):
    before = contents(Path())
    fails(pqglu(*words), 2, "pqglu: error", *messages)
    assert contents(Path()) == before, "the files have changed"
