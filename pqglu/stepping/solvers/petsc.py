"""The `petsc` solver: conjugate gradients with multigrid, on a DMDA that has the model's tiles."""

import numpy as np

from pqglu.common.arrays import HALO, MARGIN, Array
from pqglu.errors import PqgluError
from pqglu.layers import Layers
from pqglu.parallel.tiles import Tile
from pqglu.stepping.solvers.hierarchy import Level, hierarchy
from pqglu.stepping.solvers.petsc_library import PREFIX, PETSc, filled, using_options
from pqglu.stepping.solvers.protocol import Levels
from pqglu.stepping.solvers.whole_tile import WholeTileSolver

DEFAULTS = {
    "ksp_type": "cg",
    "ksp_norm_type": "unpreconditioned",
    "ksp_rtol": "1e-10",
    "ksp_max_it": "100",
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": "1",
    "mg_levels_pc_type": "sor",
}
BLOWN_UP = 1e100  # m²/s: a larger change of ψ would overflow in PETSc's products
DIRECT_RESIDUAL = 1e-8  # relative, that a method with no test of its own must reach
_REASONS = {code: name for name, code in vars(PETSc.KSP.ConvergedReason).items() if "ED_" in name}


class PetscSolver(WholeTileSolver):
    """One Krylov solver per vertical mode. It keeps nothing from one step to the next."""

    def __init__(
        self,
        options: dict[str, str],
        key: str,
        tile: Tile,
        layers: Layers,
        sum_count: int,
        levels: Levels,
    ) -> None:
        """`key` starts a refusal of the `options`."""
        super().__init__(tile, layers, sum_count)
        self.iterations = [0] * layers.count  # of the latest solve
        self._levels: Levels | None = None
        self._walls = tile.on_walls()
        PETSc.garbage_cleanup(tile.mpi.comm)  # earlier solvers can only be freed together
        grids = hierarchy(tile.tiling, tile.mpi.rank)
        along_y, along_x = (np.diff(cuts).tolist() for cuts in grids[0].cuts)
        self._dmda = PETSc.DMDA().create(
            sizes=tile.grid.shape()[::-1],
            ownership_ranges=(along_x, along_y),
            stencil_type="star",
            stencil_width=1,
            comm=tile.mpi.comm,
        )
        self._source, self._result, self._work = (self._dmda.createGlobalVec() for _ in range(3))
        transfers = [
            filled(self._matrix(fine, coarse), fine.interpolation(coarse))
            for fine, coarse in zip(grids, grids[1:], strict=False)
        ]
        with using_options(DEFAULTS, options, tile.mpi, key):
            scaled = layers.eigenvalues * tile.grid.dx**2
            self._krylov = [self._multigrid(value, grids, transfers) for value in scaled]
            self.find_homogeneous()
        self._levels = levels

    def _matrix(self, rows: Level, columns: Level) -> PETSc.Mat:
        return PETSc.Mat().createAIJ((rows.sizes, columns.sizes), nnz=5, comm=self.tile.mpi.comm)

    def _multigrid(
        self, eigenvalue: float, grids: list[Level], transfers: list[PETSc.Mat]
    ) -> PETSc.KSP:
        """Each level has its own five-point operator. PETSc's Galerkin products would add terms in
        the order that messages arrive, and a restart would not be exact."""
        krylov = PETSc.KSP().create(self.tile.mpi.comm)
        krylov.setOptionsPrefix(PREFIX)
        krylov.setOperators(filled(self._dmda.createMat(), grids[0].helmholtz(eigenvalue)))
        cycle = krylov.getPC()
        cycle.setDM(self._dmda)
        cycle.setType("mg")
        cycle.setMGLevels(len(grids))
        for level, (grid, transfer) in enumerate(zip(grids[:0:-1], transfers[::-1], strict=True)):
            matrix = filled(self._matrix(grid, grid), grid.helmholtz(eigenvalue))
            cycle.getMGSmoother(level).setOperators(matrix)  # PETSc counts from the coarsest
            cycle.setMGInterpolation(level + 1, transfer)
        krylov.setFromOptions()
        krylov.setInitialGuessNonzero(krylov.getType() != "preonly")
        return krylov

    def invert(self) -> None:
        source, result = self._source, self._result
        for mode, guess in enumerate(self._guess()):
            krylov, own = self._krylov[mode], self.own[mode]
            source.array[:] = -(self.tile.grid.dx**2) * own.ravel()
            size = source.norm()
            if not size < BLOWN_UP:
                own[...] = np.nan
                continue
            result.array[:] = guess.ravel()
            self._scale_guess(krylov.getOperators()[0])
            krylov.solve(source, result)
            self.iterations[mode] = krylov.getIterationNumber()
            self._require_convergence(krylov, mode, size)
            own[...] = result.array_r.reshape(own.shape)
            own[self._walls] = 0

    def _guess(self) -> Array:
        """The shape of s, from the last step's change ψ − ψ⁻, less the part that the walls make."""
        if self._levels is None:
            return np.zeros(self.own.shape)
        now, before = (level[: self.layers.count] for level in self._levels())
        change, mpi = np.tensordot(self.layers.to_modes, now - before, 1), self.tile.mpi
        on_walls = mpi.sum(change[:, HALO, MARGIN] * mpi.is_root)
        return self.tile.view(change) - on_walls[:, None, None] * (1 + self.response)

    def _scale_guess(self, matrix: PETSc.Mat) -> None:
        """By the factor that leaves the least error in energy, so it is never worse than none.

        In a smooth flow that is 2, but the time filter makes the steps alternate in length.
        """
        matrix.mult(self._result, self._work)
        along, energy = self._result.mDot([self._source, self._work])
        if 0 < energy < np.inf:
            self._result.scale(along / energy)
        else:
            self._result.zeroEntries()

    def _require_convergence(self, krylov: PETSc.KSP, mode: int, size: float) -> None:
        reason, untested = krylov.getConvergedReason(), PETSc.KSP.ConvergedReason.CONVERGED_ITS
        if reason > 0 and reason != untested:
            return
        krylov.getOperators()[0].mult(self._result, self._work)
        self._work.axpy(-1, self._source)
        residual = self._work.norm() / (size or 1)
        if reason < 0 or not residual < max(krylov.rtol, DIRECT_RESIDUAL):
            raise PqgluError(
                f"PETSc did not converge for vertical mode {mode} ({_REASONS[reason]}): the "
                f"relative residual is {residual:.1e} after {self.iterations[mode]} iterations. "
                "Change parallel.petsc_options, or set parallel.solver to dst."
            )
