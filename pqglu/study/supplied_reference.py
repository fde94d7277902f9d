"""The data of an earlier study, which stands in for the fine runs."""

from pqglu.errors import InputError
from pqglu.io.checksum import file_digest
from pqglu.study.protocol import REFERENCE, Study
from pqglu.study.stage import Record, Stage, Status


class SuppliedReference(Stage):
    """A file of statistics. The study only reads it."""

    def __init__(self, study: Study) -> None:
        super().__init__(study, REFERENCE, study.data / f"{REFERENCE}.nc", [])

    def settings(self) -> Record:
        return {}

    def digest(self) -> str:
        return file_digest(self.path)

    def disk(self) -> float:
        return 0

    def _progress(self, record: Record) -> Status:
        return Status(1)

    def refuse_if_unfit(self) -> None:
        """Now, and not when the coarse runs are over and the report finds out."""
        from pqglu.diagnostics.file import read_statistics  # only the first rank needs xarray
        from pqglu.diagnostics.scores import basin_of, same_basin

        cure = "Set study.data to the data folder of a study of this basin."
        if not self.path.is_file():
            raise InputError(f"study.data: there is no {self.path}. {cure}")
        basin = basin_of(read_statistics(self.path))
        for name, run in self.study.coarse.items():
            grid = run.make_grid()
            if not same_basin(basin, [grid.lx, grid.ly, *run.layers.thickness]):
                raise InputError(f"study.data: {self.path} is of another basin than {name}. {cure}")
