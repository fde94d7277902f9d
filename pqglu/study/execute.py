"""Carrying out a study: each stage that is not up to date, in order."""

from collections.abc import Sequence
from contextlib import ExitStack

from pqglu.common.progress import say, warn
from pqglu.errors import BlowUpError, PqgluError
from pqglu.io.atomic import PARTIAL_NAME, reporting_write_errors
from pqglu.io.lock import locked, refuse_if_locked
from pqglu.parallel.communicator import Communicator
from pqglu.simulation.build import prepare_kernels
from pqglu.simulation.signals import STOP_SIGNALS, Flag, catching
from pqglu.study.plan import Plan
from pqglu.study.products import Product, Report
from pqglu.study.runs import Run
from pqglu.study.sharing import Job, Worker, share_out
from pqglu.study.stage import Stage
from pqglu.study.workers import Failures, work


def execute(plan: Plan, mpi: Communicator, stopping: Flag) -> bool:
    """Collective. True if the study is finished, and False if `stopping` was set on any rank."""
    mpi.on_root(_refuse_if_in_use, plan)
    plan.check(mpi)
    with ExitStack() as lock, catching(STOP_SIGNALS, stopping.set):
        mpi.on_root(_hold_folder, plan, lock)
        finished = _stages(plan, mpi, stopping)
    if mpi.is_root and not finished:
        say("Stopped on request. The same command goes on from here.")
    return finished


def _refuse_if_in_use(plan: Plan) -> None:
    refuse_if_locked(plan.study.folder)
    for stage in plan.stages:
        if isinstance(stage, Run):
            stage.refuse_if_in_use()


def _hold_folder(plan: Plan, lock: ExitStack) -> None:
    """Also clears what a killed study left unfinished."""
    folder = plan.study.folder
    if not lock.enter_context(locked(folder)):
        warn(f"{folder} cannot be locked. See that no other study writes there.")
    with reporting_write_errors(folder):
        for name in ("stages", "data", "report"):
            for path in folder.glob(f"{name}/.*"):
                if PARTIAL_NAME.fullmatch(path.name):
                    path.unlink()
    for stage in plan.stages:
        if isinstance(stage, Run):
            stage.tidy()


def _stages(plan: Plan, mpi: Communicator, stopping: Flag) -> bool:
    for stage in plan.serial:
        if mpi.max(stopping.is_set()):
            return False
        if isinstance(stage, Product):
            _make(stage, mpi)
        elif jobs := mpi.on_root(_jobs, [stage]):
            _raise_any(_work([Worker(jobs, mpi.size)], mpi, stopping))
    if mpi.max(stopping.is_set()):
        return False

    jobs = mpi.on_root(_jobs, plan.coarse)
    failures = _work(share_out(jobs, mpi.size), mpi, stopping) if jobs else []
    if mpi.max(stopping.is_set()):
        for _, error in failures if mpi.is_root else ():
            warn(str(error))
        return False
    lost = sorted({job.stage for job, _ in failures})
    if runs := [run for run in plan.coarse if run.name not in lost]:
        report = Report(plan.study, plan.reference, runs, lost)
        _make(report, mpi)
        if mpi.is_root:
            say(f"The report{' of the other runs' * bool(lost)} is {report.file}")
    _raise_any(failures)
    return True


def _work(workers: Sequence[Worker], mpi: Communicator, stopping: Flag) -> Failures:
    prepare_kernels(mpi)
    return work(workers, mpi, stopping)


def _begin(stage: Stage) -> bool:
    """Make way for a stage, unless it is up to date."""
    status = stage.status()
    if status.finished:
        say(f"{stage.name}: up to date")
        return False
    if aside := stage.begin(status):
        say(f"{stage.name}: to be redone, since {status.stale}. The old one is now in {aside}")
    return True


def _jobs(runs: Sequence[Run]) -> list[Job]:
    jobs = []
    for run in filter(_begin, runs):
        jobs += (own := run.jobs())
        if not own:  # a reference that is no longer than the calibration period
            say(f"{run.name}: done")
    return jobs


def _make(product: Product, mpi: Communicator) -> None:
    if mpi.on_root(_begin, product):
        try:
            product.make(mpi)
        except PqgluError as error:  # not an InputError any more, which says that nothing changed
            raise PqgluError(f"{product.name}: {error}") from None
        mpi.on_root(product.finish)
        if mpi.is_root:
            say(f"{product.name}: done")


def _raise_any(failures: Failures) -> None:
    if failures:
        errors = [error for _, error in failures]
        kind = BlowUpError if all(isinstance(each, BlowUpError) for each in errors) else PqgluError
        way_on = "Put that right and give the same command again: all that is finished is kept."
        raise kind("\n".join([*map(str, errors), way_on]))
