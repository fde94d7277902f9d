"""From a study file to the configuration of each of its runs, all validated together."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pqglu.config import Config
from pqglu.config.loader import read_settings
from pqglu.config.schema import lay_over
from pqglu.errors import InputError
from pqglu.io.folder import RunFolder
from pqglu.keys.origins import Key, Problem, Settings, refusal
from pqglu.keys.overrides import each_override
from pqglu.keys.validation import read_keys
from pqglu.study import outline, rules
from pqglu.study.derivation import Draft
from pqglu.study.schema import CalibrationSection, StudyFile, StudySection
from pqglu.terms.closures.noise.term import NoiseKeys

SPIN_UP, CALIBRATION, REFERENCE = "spin-up", "calibration", "reference"
# Enough for `pqglu plot` to show the energy settle. It is fixed, so that no change to the study's
# output costs a new spin-up.
_SPIN_UP_OUTPUT = {
    "snapshots": False,
    "statistics": {"start": 0, "every": "15 d", "block": "10 yr"},
}


@dataclass(frozen=True)
class Study:
    """`fine` holds the spin-up, the calibration period and the reference. Runs go by name.

    It is empty if `data`, the folder of the states, bases and reference statistics, is given.
    """

    name: str
    folder: Path
    data: Path
    calibration: CalibrationSection
    resolutions: list[float]
    fine: dict[str, Config]
    coarse: dict[str, Config]


def data_file(data: Path, kind: str, dx: float) -> Path:
    """Where a study keeps the "state" or the "basis" of one resolution."""
    return data / f"{kind}{outline.kilometres(dx)}.nc"


def load_study(
    path: str | os.PathLike[str], overrides: Sequence[str] = (), output: Path | None = None
) -> Study:
    """Raises one InputError that lists all that is wrong. Input files are not opened here."""
    file = read_settings(path)
    if "study" not in file.tree:
        raise InputError(
            f"{path} has no `study` group, so it describes one run. Give it to `pqglu run`, or "
            "start from study-small.yaml, which `pqglu init DIR` writes."
        )
    chosen = {} if output is None else {"output.directory": output}
    for override in (*each_override(overrides, Config), *each_override(chosen, Config)):
        lay_over(file, override)

    own = Settings({"study": file.tree["study"]}, file.origins, file.problems)
    section = parsed.study if (parsed := read_keys(own, StudyFile)[0]) else None
    runs = _Runs(file, Path(path).stem)
    sizes = outline.resolutions(file)
    given = section.data if section else None
    if section and not given and section.spin_up is None:
        file.complain(("study", "spin_up"), "is missing. Give a time such as 90 yr, or study.data.")
        section = None
    data = given or runs.folder / "data"
    fine = {} if given else runs.fine(section, list(sizes))
    coarse = runs.coarse(sizes, data)
    if problems := file.problems + runs.problems():
        raise refusal(problems)
    assert section is not None
    return Study(Path(path).stem, runs.folder, data, section.calibration, list(sizes), fine, coarse)


class _Runs:
    """Derives configurations, and gathers their problems so that each is told once."""

    def __init__(self, file: Settings, name: str) -> None:
        self._file = file
        self._faults: dict[Problem, list[str]] = {}
        self._drafts: dict[str, Draft] = {}
        common = Draft.common(file)
        if file.at(("output", "directory")) is None:
            common = self._with_default(common, "directory", Path("out", name))
        self._common = self._with_default(common, "statistics", {})
        self.folder = rules.folder_of(self._common) or Path()

    @staticmethod
    def _with_default(draft: Draft, name: str, value: object) -> Draft:
        output = draft.settings.tree.get("output") or {}
        if isinstance(output, dict) and output.get(name) is None:
            return draft.with_values({"output": {name: value}})
        return draft

    def problems(self) -> list[Problem]:
        """One that arises in only some of the runs that have its key names them."""
        return [
            problem
            if REFERENCE in names or names == self._users(problem.key)
            else problem._replace(message=f"in {', '.join(names)}: {problem.message}")
            for problem, names in self._faults.items()
        ]

    def _users(self, key: Key) -> list[str]:
        return [name for name, draft in self._drafts.items() if key in draft.aliases.values()]

    def fine(self, section: StudySection | None, sizes: list[float]) -> dict[str, Config]:
        part = outline.reference_part(self._file)
        draft = self._common.with_group(part.place, part.keys)
        # With a basis, a closure that is set for all runs gets the message that fits a study.
        draft = draft.with_values({"closure": {"basis": self.folder}})
        reference = self._resolve(REFERENCE, draft, rules.fine_run, place=False)
        if section is None or reference is None or not sizes:
            return {}
        learning, group = section.calibration, ("study", "calibration")
        spin_up = draft.with_values(
            {"time": {"duration": str(section.spin_up)}, "output": _SPIN_UP_OUTPUT},
            {"time.duration": ("study", "spin_up")},
        )
        start = RunFolder(self.folder / SPIN_UP).checkpoint
        after = draft.without("initial").with_values({"initial": {"file": start}})
        residuals = {"every": str(learning.every), "filter_width": learning.filter_width}
        calibration = after.with_values(
            {
                "time": {"duration": str(learning.duration)},
                "output": {"residuals": residuals | {"dx": sizes}},
            },
            {
                "output.residuals.dx": ("study", "resolutions"),
                "output.residuals.filter_width": (*group, "filter_width"),
            },
        )
        for key, message in rules.learning(learning, reference, sizes):
            self._file.complain((*group, key), message)
        drafts = {SPIN_UP: spin_up, CALIBRATION: calibration, REFERENCE: after}
        return {name: run for name in drafts if (run := self._resolve(name, drafts[name]))}

    def coarse(self, sizes: dict[float, outline.Part], data: Path) -> dict[str, Config]:
        variants = list(outline.variants(self._file, list(sizes)))
        taken = {data_file(data, kind, dx).stem for kind in ("state", "basis") for dx in sizes}
        runs = {}
        for dx, part in sizes.items():
            files = {"initial": {"file": data_file(data, "state", dx)}}
            if self._file.at(("closure", "basis")) is None:
                files["closure"] = {"basis": data_file(data, "basis", dx)}
            draft = self._common.without("initial", "parallel")
            draft = draft.with_values({"grid": {"dx": dx}, **files}, {"grid.dx": part.place})
            draft = draft.with_group(part.place, part.keys)
            for variant in (variant for variant in variants if dx in variant.resolutions):
                name = variant.name + outline.kilometres(dx)
                if name.lower() in taken:
                    self._file.complain(variant.place, f"gives a second stage {name}. Rename it.")
                taken.add(name.lower())
                own = draft.with_group(variant.place, variant.keys)
                if run := self._resolve(name, own, rules.coarse_run):
                    runs[name] = run
        return runs

    def _resolve(
        self,
        name: str,
        draft: Draft,
        rule: Callable[[Config], Iterator[tuple[str, str]]] | None = None,
        place: bool = True,
    ) -> Config | None:
        if place:
            draft = draft.with_values({"output": {"directory": self.folder / name}})
        self._drafts[name] = draft
        config, problems = draft.resolve()
        if config and rule:
            problems = [draft.problem(*fault) for fault in rule(config)]
        for problem in problems:
            self._faults.setdefault(problem, []).append(name)
        if problems:
            return None
        if config and "closure.basis" not in config.input_files():
            # What the run does not use is left out, so that a new seed does not redo it.
            unused = [*NoiseKeys.model_fields, *([] if config.is_random() else ["seed"])]
            config = draft.without_keys("closure", unused).resolve()[0]
        return config
