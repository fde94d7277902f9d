"""What can be known of a run before its job starts. Nothing here needs MPI to be running."""

import os
import sys
from collections.abc import Collection
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path

from pqglu.config import Config
from pqglu.errors import InputError
from pqglu.io.folder import RunFolder
from pqglu.io.netcdf import open_file
from pqglu.simulation.output_guard import OutputGuard
from pqglu.simulation.resume import check_resumable, make_header
from pqglu.simulation.schedule import step_at
from pqglu.stepping.state import Clock


def check_run(config: Config, members: int | None, to_come: Collection[Path] = ()) -> None:
    """Refuse a run, or an array of `members`, that is sure to fail. Earlier jobs make `to_come`."""
    inputs = config.input_files()
    guards = [OutputGuard(config, None)]
    if members is not None:
        _check_members(config, members)
        guards = [OutputGuard(config, member) for member in range(members)]
    for guard in guards:
        guard.check(resume=True, overwrite=False)
    if all(guard.folder(member).checkpoints() for member, guard in enumerate(guards)):
        inputs.pop("initial.file", None)  # a resume does not read it
    for key, path in inputs.items():
        if path not in to_come and not os.path.isfile(path):
            raise InputError(
                f"{config.where(key)}: there is no file {path}. Make it, or name another."
            )
    if not set(inputs.values()).intersection(to_come):
        _check_resumes(config, guards)
    for term in config.make_terms():
        term.check_before_queueing()
    for text in config.warnings():
        print(f"pqglu: warning: {text}", file=sys.stderr)


def _check_resumes(config: Config, guards: list[OutputGuard]) -> None:
    folders = {member: guard.folder(member) for member, guard in enumerate(guards)}
    if begun := {member: folder for member, folder in folders.items() if folder.checkpoints()}:
        header = make_header(config, config.make_terms())
        for member, folder in begun.items():
            check_resumable(folder, config, replace(header, member=member))


def checkpoint_clock(folder: RunFolder) -> Clock | None:
    """The clock of the latest checkpoint that opens."""
    for path in folder.checkpoints():
        with suppress(InputError, OSError, KeyError), open_file(path) as file:
            return Clock(**{field.name: file[field.name][()].item() for field in fields(Clock)})
    return None


def is_finished(config: Config) -> bool:
    clock = checkpoint_clock(RunFolder(config.output.directory))
    return clock is not None and clock.step >= step_at(config.time.duration, clock)


def _check_members(config: Config, members: int) -> None:
    if config.ensemble and config.ensemble.members < members:
        raise InputError(
            f"{config.where('ensemble.members')}: is {config.ensemble.members}, so there cannot be "
            f"{members}. Raise it, or remove it."
        )
    if members > 1 and not config.is_random():
        raise InputError(
            f"{config.where('closure')}: has no random draws, so all {members} members would be "
            "the same. Give a configuration with noise."
        )
    if members > 1 and "closure.increments" in config.input_files():
        raise InputError(
            f"{config.where('closure.increments')}: would give every member the same draws. "
            "Use closure.seed instead."
        )
