"""Whether a run may write in a folder, and the clearing of one. Nothing here is collective."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pqglu.config import Config
from pqglu.errors import InputError
from pqglu.io.atomic import reporting_write_errors
from pqglu.io.folder import RunFolder
from pqglu.io.lock import locked, refuse_if_locked

# It is in a folder while --overwrite clears it, so that a kill then leaves nothing to resume.
_CLEARING = ".pqglu.clearing"


class OutputGuard:
    """Keeps a run from spoiling what is in its folder, or with `member`, in that member's."""

    def __init__(self, config: Config, member: int | None) -> None:
        self._config = config
        self._member = member
        self._root = RunFolder(config.output.directory)
        self._in_members = member is not None or config.ensemble is not None

    def folder(self, member: int) -> RunFolder:
        return self._root.member(member) if self._in_members else self._root

    def is_half_cleared(self) -> bool:
        """Whether an --overwrite of this run was killed, so that a resume must finish it."""
        return os.path.exists(self._scope()[0].path / _CLEARING)

    def check(self, resume: bool, overwrite: bool) -> None:
        """Raise InputError unless the run may go ahead. It changes nothing."""
        scope = self._scope()
        overwrite = overwrite or (resume and self.is_half_cleared())
        scope[0].refuse_if_unwritable()
        for folder in (self._root, *scope):
            refuse_if_locked(folder.path)
        for folder in (self._root, *scope):
            will_clear = overwrite and folder in scope
            if not will_clear and os.path.exists(folder.path / _CLEARING):
                raise InputError(
                    f"{folder.path} is half cleared, by an --overwrite that was interrupted. "
                    "Repeat that command, or choose another folder with --output."
                )
        for folder in scope:
            folder.refuse_if_foreign()
        used = [folder for folder in scope if folder.has_output()]
        if overwrite:
            self._refuse_inputs_in(scope[0])
            for folder in used:
                folder.refuse_if_unclearable()
        elif used and not resume:
            raise InputError(
                f"{used[0].path} already holds a run. Add --resume to go on with it or "
                "--overwrite to replace it, or choose another folder with --output."
            )
        if not overwrite or self._member is not None:
            self._refuse_other_layout(used)

    def clear(self) -> None:
        """Remove the runs in the folder, all members' at once, so that old and new never mix."""
        self.check(resume=False, overwrite=True)
        top, *members = self._scope()
        if not top.path.is_dir():
            return
        with locked(top.path), reporting_write_errors(top.path):
            (top.path / _CLEARING).touch()
            for member in members:
                with locked(member.path):
                    _clear(member)
                with suppress(OSError):  # it stays if it holds anything else
                    member.path.rmdir()
            _clear(top)

    def _scope(self) -> list[RunFolder]:
        if self._member is not None:
            return [self._root.member(self._member)]
        return [self._root, *self._root.members().values()]

    def _refuse_other_layout(self, used: Iterable[RunFolder]) -> None:
        if self._in_members and self._root.has_output():
            held = "a single run, and this is an ensemble's member"
        elif not self._in_members and any(folder != self._root for folder in used):
            held = "an ensemble, and this run has no ensemble.members or --member"
        else:
            return
        raise InputError(f"{self._root.path} holds {held}. Choose another folder with --output.")

    def _refuse_inputs_in(self, folder: RunFolder) -> None:
        config = self._config
        for key, path in config.input_files().items():
            if _is_inside(path, folder.path):
                raise InputError(
                    f"{config.where(key)}: {path} is in the folder that --overwrite would clear. "
                    "Move it out, or choose another folder with --output."
                )


def _clear(folder: RunFolder) -> None:
    folder.clear()
    (folder.path / _CLEARING).unlink(missing_ok=True)


def _is_inside(path: Path, folder: Path) -> bool:
    """By its own name or by that of the file it links to."""
    names = (path.parent.resolve() / path.name, path.resolve())
    return any(name.is_relative_to(folder.resolve()) for name in names)
