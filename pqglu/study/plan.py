"""A study's stages in order, the checks that come before any of them, and what each will cost."""

import os
from collections.abc import Iterator
from pathlib import Path

from pqglu.common.progress import wall_time
from pqglu.config import Config
from pqglu.config.resources import size_text
from pqglu.errors import InputError
from pqglu.io.folder import RunFolder
from pqglu.parallel.communicator import Communicator
from pqglu.parallel.tiles import Tile
from pqglu.simulation.build import make_tile, read_inputs
from pqglu.study.costs import PER_NODE, PER_STEP
from pqglu.study.products import CoarseState, NoiseBasis, Product, ReferenceStatistics, Report
from pqglu.study.protocol import CALIBRATION, REFERENCE, SPIN_UP, Study
from pqglu.study.runs import CalibrationPeriod, Reference, Run
from pqglu.study.sharing import share_out
from pqglu.study.stage import Stage, Status
from pqglu.study.supplied_reference import SuppliedReference


class Plan:
    """`serial` stages take all the ranks in turn. Then come the `coarse` runs, and the report."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.serial: list[Run | Product] = []
        makers: dict[Path, Stage] = {}
        self.reference = self._plan_fine_runs(makers) if study.fine else SuppliedReference(study)
        self.coarse = [Run(study, name, config, makers) for name, config in study.coarse.items()]
        self.stages = [*self.serial, *self.coarse, Report(study, self.reference, self.coarse)]

    def _plan_fine_runs(self, makers: dict[Path, Stage]) -> Stage:
        """Adds the maker of each of their files to `makers`, and gives the reference."""
        study, fine = self.study, self.study.fine
        spin_up = Run(study, SPIN_UP, fine[SPIN_UP], {})
        makers[_real(spin_up.folders[None].checkpoint)] = spin_up
        period = CalibrationPeriod(study, CALIBRATION, fine[CALIBRATION], makers)
        reference = Reference(study, REFERENCE, fine[REFERENCE], makers, period)
        states = [CoarseState(study, dx, spin_up) for dx in study.resolutions]
        bases = [NoiseBasis(study, dx, period) for dx in study.resolutions]
        makers |= {_real(product.path): product for product in (*states, *bases)}
        statistics = ReferenceStatistics(study, reference)
        self.serial += [spin_up, *states, period, *bases, reference, statistics]
        return reference

    def check(self, mpi: Communicator) -> dict[str, Status]:
        """Read all the input, and give each stage's status. Collective, and it writes nothing."""
        if config := self.study.fine.get(SPIN_UP):
            read_inputs(config, make_tile(config, mpi))
        return mpi.on_root(self._survey)

    def _survey(self) -> dict[str, Status]:
        RunFolder(self.study.folder).refuse_if_unwritable()
        if isinstance(self.reference, SuppliedReference):
            self.reference.refuse_if_unfit()
        for run in (stage for stage in self.stages if isinstance(stage, Run)):
            self._refuse_inputs_among_outputs(run)
        for run in self.coarse:
            read_inputs(_with_given_files_only(run), Tile.whole(run.config.make_grid()))
        statuses: dict[str, Status] = {}
        for stage in self.stages:
            pending = [name for name, status in statuses.items() if not status.finished]
            statuses[stage.name] = status = stage.status(pending)
            owner = (stage.record() or {}).get("study")
            if status.stale and isinstance(stage, Run) and owner != self.study.name:
                raise InputError(
                    f"{self.study.folder} holds another study, {owner}, whose {stage.name} this "
                    f"one would replace ({status.stale}). Choose another folder with --output."
                )
        return statuses

    def _refuse_inputs_among_outputs(self, run: Run) -> None:
        for key, path in run.given_files.items():
            if any(path.is_relative_to(_real(stage.path)) for stage in self.stages):
                raise InputError(
                    f"{run.config.where(key)}: {path} is this study's own output, which it may "
                    "replace. Copy it elsewhere, or choose another folder with --output."
                )

    def preview(self, statuses: dict[str, Status], ranks: int) -> Iterator[str]:
        """The lines of `--dry-run`."""
        seconds = dict.fromkeys(statuses, 0.0)
        shared = []
        for stage in self.stages:
            status = statuses[stage.name]
            if isinstance(stage, Run):
                jobs = stage.jobs(afresh=bool(status.stale))
                own = 1 if stage in self.coarse else ranks
                seconds[stage.name] = sum(job.seconds(own) for job in jobs)
                shared += jobs if stage in self.coarse else []
            elif not status.finished:
                seconds[stage.name] = stage.seconds()
        total = sum(seconds[stage.name] for stage in self.stages if stage not in self.coarse)
        total += max((worker.seconds() for worker in share_out(shared, ranks)), default=0)

        width = max(map(len, statuses))
        rows = [("stage", "time left", "disk", "state")]
        for stage in self.stages:
            left = wall_time(seconds[stage.name])
            rows.append((stage.name, left, size_text(stage.disk()), str(statuses[stage.name])))
        disk = size_text(sum(stage.disk() for stage in self.stages))
        rows.append(("all", wall_time(total), disk, f"on {ranks} rank{'s' * (ranks > 1)}"))
        for name, left, size, state in rows:
            yield f"{name:<{width}}  {left:>10}  {size:>8}  {state}"
        yield f"\nThe study's folder is {self.study.folder}"
        yield "Times (h:mm:ss) are not measured here. A coarse run's is for one rank. They assume"
        rates = f"{PER_NODE * 1e9:g} ns per node and layer + {PER_STEP * 1e6:g} us per step"
        yield f"{rates}, and more for each closure."


def _real(path: Path) -> Path:
    """As a configuration holds it."""
    return Path(os.path.realpath(path))


def _with_given_files_only(run: Run) -> Config:
    """The study's own files may not exist yet."""
    stand_ins = {"initial.file": ("initial", False), "closure.basis": ("closure.kind", "none")}
    awaited = run.config.input_files().keys() - run.given_files.keys()
    return run.config.with_values(dict(stand_ins[key] for key in awaited & stand_ins.keys()))
