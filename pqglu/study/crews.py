"""Crews of ranks doing their jobs side by side, until they are through or any is asked to stop."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

from pqglu.errors import PqgluError
from pqglu.model.model import Model
from pqglu.parallel.team import Team
from pqglu.simulation.groups import StopRelay
from pqglu.simulation.progress import BEAT, Progress, on_terminal, say, warn
from pqglu.simulation.signals import Flag
from pqglu.simulation.simulation import Simulation
from pqglu.study.costs import last_step, step_seconds
from pqglu.study.sharing import Crew, Job

Failures = list[tuple[Job, PqgluError]]

# A failed run's advice to give `pqglu run` --resume, which a study does by itself.
_WAY_ON = re.compile(r" (There is no checkpoint yet|The checkpoint of step \d+ is kept).*", re.S)


class _Simulation(Simulation):
    """While it runs it takes the signals, so it passes them on to the study."""

    stopping: Flag

    def stop(self) -> None:
        self.stopping.set()
        super().stop()


def work(crews: Sequence[Crew], everyone: Team, stopping: Flag) -> Failures:
    """Collective. Ranks beyond the crews' wait. A job that fails does not end the others."""
    *leaders, _ = bounds = [0, *accumulate(crew.ranks for crew in crews)]
    number = bisect_right(bounds, everyone.rank) - 1
    team = everyone.split(number)
    relay = StopRelay(everyone, leaders, stopping.is_set, stopping.set)
    failures: Failures = []
    for job in crews[number].jobs if number < len(crews) else ():
        relay.poll()
        if team.max(stopping.is_set()):
            break
        try:
            _do(job, team, relay, stopping, bar=len(crews) == 1 and on_terminal())
        except PqgluError as error:
            cause = _WAY_ON.sub("", str(error)).removeprefix(f"member {job.member}: ")
            if team.is_root:
                failures.append((job, type(error)(f"{job.label}: {cause}")))
                if sum(len(crew.jobs) for crew in crews) > 1:
                    warn(f"{job.label} has failed, and the other runs go on.")
    relay.finish()
    team.comm.Free()
    return [failure for own in everyone.comm.allgather(failures) for failure in own]


def _do(job: Job, team: Team, relay: StopRelay, stopping: Flag, bar: bool) -> None:
    simulation = _Simulation(job.config, team.comm, resume=True, member=job.member, quiet=True)
    simulation.stopping = stopping
    clock, end = simulation.model.clock, last_step(job.config)
    if team.is_root:
        verb, ranks = "resuming" if clock.step else "starting", "ranks" if team.size > 1 else "rank"
        say(f"{job.label}: {verb} at step {clock.step}, on {team.size} {ranks}")
    progress = Progress(simulation.model, end, f"{job.label}: ", bar, quiet=False)

    def beat(model: Model) -> None:
        relay.poll()
        if stopping.is_set():
            model.stop_requested = True
        progress.update()

    stride = max(round(BEAT / step_seconds(job.config, team.size)), 1)
    simulation.add_callback(beat, every=f"{stride} steps")
    with progress:
        finished = simulation.run()
    progress.note("done" if finished else f"stopped at step {clock.step}")
