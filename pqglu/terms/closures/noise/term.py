"""The paper's closures `eof` and `eof-p` as a term: their keys, their files and their start."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal

from pydantic import Field

from pqglu.common.arrays import Array
from pqglu.io.basis import NoiseBasis, read_basis
from pqglu.io.increments import read_increments
from pqglu.keys.sections import EnsembleSection, Faults, Section, TimeSection
from pqglu.keys.values import Location, Seconds, Switch, one_of
from pqglu.parallel.tiles import Tile
from pqglu.stepping.budget import BUOYANCY, FORCE, EnergyBudget, Rate
from pqglu.stepping.term import Allowance, Cost, Ocean, Term
from pqglu.terms.closures.noise.conserving import ConservingTransport
from pqglu.terms.closures.noise.draws import Draws, ReplayedDraws, SeededDraws
from pqglu.terms.closures.noise.transport import StochasticTransport

FORMS = {"transport": StochasticTransport, "energy-conserving": ConservingTransport}
FIELDS_PER_MODE = 4  # in memory, while the modes are read and rearranged
COSTS = {"eof": Cost(32, 6, 8e-9, 10e-6), "eof-p": Cost(32, 6, 15e-9, 15e-6)}


class NoiseKeys(Section):
    kind: Annotated[Literal["none", "eof", "eof-p"], one_of("none", "eof", "eof-p")] = Field(
        default="none",
        description="The paper's noise: `none`, `eof` (stationary) or `eof-p` (projected along "
        "isopycnals).",
    )
    basis: Location | None = Field(
        default=None, description="The noise basis, from `pqglu calibrate` or Q-GCM's."
    )
    increments: Location | None = Field(
        default=None, description="A file of draws `xi(step, mode)` to replay instead of `seed`."
    )
    drift: Switch = Field(default=True, description="Include the Girsanov drift.")
    tau: Seconds | None = Field(
        default=None, description="Decorrelation time of the noise. If absent, `time.dt`."
    )
    form: Annotated[Literal["transport", "energy-conserving"], one_of(*FORMS)] = Field(
        default="transport",
        description="`transport`: the noise advects and diffuses PV, as in the paper's runs. "
        "`energy-conserving`: it carries momentum and the interfaces, and does no work.",
    )


def _has_basis(closure: NoiseKeys) -> Faults:
    if Noise.is_on(closure) and closure.basis is None:
        yield "closure.kind", f"{closure.kind} needs closure.basis, a file from `pqglu calibrate`"


def _is_filtered(closure: NoiseKeys, time: TimeSection) -> Faults:
    if Noise.is_on(closure) and time.filter == "raw" and time.raw_nu == 0:
        yield (
            "time.raw_nu",
            "noise needs a time filter to damp the leapfrog's computational mode. "
            "Use 0.1, or time.filter: qgcm.",
        )


def _members_differ(closure: NoiseKeys, ensemble: EnsembleSection | None) -> Faults:
    if ensemble and ensemble.members > 1 and Noise.is_on(closure) and closure.increments:
        yield (
            "closure.increments",
            "would give every member of the ensemble the same draws. Use closure.seed instead.",
        )


def _basis_is_used(closure: NoiseKeys, is_given: Callable[[str], bool]) -> Faults:
    if closure.basis and not Noise.is_on(closure) and not is_given("closure.kind"):
        yield "closure.basis", "is not used without closure.kind. Set that to eof or eof-p."


class Noise(Term):
    key, Keys, shares_group = "closure", NoiseKeys, True
    rules, doubts = (_has_basis, _is_filtered, _members_differ), (_basis_is_used,)
    fixed_files = ("closure.basis",)
    stirring = "noise", "diffusion", "ito_stokes_drift"
    is_random = True

    basis: NoiseBasis | None = None  # from `read` to `start`
    increments: Array | None = None

    @classmethod
    def is_on(cls, keys: Any) -> bool:
        return keys.kind != "none"

    @property
    def name(self) -> str:
        return self.keys.kind

    @property
    def rates(self) -> list[Rate]:
        return [(name, part) for name in FORMS[self.keys.form].rates for part in (FORCE, BUOYANCY)]

    @property
    def cost(self) -> Cost:
        return COSTS[self.keys.kind]

    def describe(self) -> str:
        return f"{self.name}, {self.input_fields // FIELDS_PER_MODE:.0f} modes"

    def remarks(self, dt: float) -> Iterator[str]:
        if self.keys.tau is None:
            yield (
                f"closure.tau is time.dt, {dt:g} s, so another step changes the noise's strength. "
                "Set closure.tau to keep it."
            )

    def read(self, tile: Tile, allowance: Allowance) -> None:
        def shortage(modes: int) -> str:
            return allowance.shortage(FIELDS_PER_MODE * modes)

        keys, where = self.keys, self.where
        self.basis = read_basis(keys.basis, where("closure.basis"), self.layers, tile, shortage)
        modes = len(self.basis.modes)
        self.input_fields = FIELDS_PER_MODE * modes
        if keys.increments:
            key = where("closure.increments")
            self.increments = read_increments(keys.increments, key, modes, allowance.steps)

    def start(self, ocean: Ocean) -> None:
        super().start(ocean)
        basis, self.basis = self.basis, None
        assert basis is not None, "`read` comes first"
        draws: Draws = SeededDraws(ocean.seed, ocean.member, len(basis.modes))
        if self.increments is not None:
            draws = ReplayedDraws(self.increments)
        if not self.keys.drift:
            basis = NoiseBasis(basis.modes, self.tile.zeros(2, self.layers.count))
        projected = self.keys.kind == "eof-p"
        self.form = FORMS[self.keys.form](ocean, self.layers, basis, draws, projected)

    def add_tendency(self) -> None:
        self.form.add_tendency()

    def start_counting(self) -> None:
        self.form.start_counting()

    def count_work(self, budget: EnergyBudget) -> None:
        self.form.count_work(budget)
