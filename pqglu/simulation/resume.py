"""Going on from a checkpoint: which one, and whether the configuration still fits it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml
from numpy.typing import NDArray

from pqglu.config import Config
from pqglu.config.loader import stored_config
from pqglu.errors import InputError
from pqglu.io.basis import basis_fingerprint
from pqglu.io.checkpoint import Header, read_checkpoint, read_header
from pqglu.io.folder import RunFolder
from pqglu.io.inputs import InputFile
from pqglu.io.netcdf import DamagedFileError
from pqglu.parallel.tiles import Tile
from pqglu.simulation.schedule import Schedule
from pqglu.stepping.state import Clock, State

# sst, and the heat that Ekman transport carries, are measured from the reference temperature.
_FIXED = ("grid.", "layers.", "closure.seed", "mixed_layer.reference_temperature")
_CURE = (
    "Put it back to resume. To start a new run from this state, give the checkpoint as "
    "initial.file, with another --output."
)


@dataclass(frozen=True)
class Resumption:
    """A checkpoint that is whole, brought up to date with the present configuration."""

    path: Path
    state: State
    extras: dict[str, NDArray[Any]]
    header: Header
    changes: list[str]
    damage: str  # what is wrong with a later checkpoint, if anything is


def make_header(config: Config) -> Header:
    """For member 0 of a new run. It reads the input files. Not collective."""
    closure, noisy = config.closure, config.closure.kind != "none"
    files = {
        "closure.basis": closure.basis if noisy else None,
        "closure.increments": closure.increments if noisy else None,
        "wind.file": config.wind.file,
    }
    found = {key: basis_fingerprint(path, config.where(key)) for key, path in files.items() if path}
    basis = found.pop("closure.basis", "")
    others = "".join(f"{key} {fingerprint}\n" for key, fingerprint in found.items())
    return Header(config.to_yaml(), 0, basis, "", others)


def load_latest(folder: RunFolder, config: Config, now: Header, tile: Tile) -> Resumption | None:
    """From the latest checkpoint that is whole, or None if there is none yet. Collective."""
    mpi = tile.mpi
    paths = mpi.on_root(folder.checkpoints)
    damage = [f"{folder.checkpoint} is missing."] if paths == [folder.previous] else []
    for path in paths:
        try:
            then = mpi.on_root(read_header, path)
            changes = allowed_changes(path, then, now, config)
            state, extras = read_checkpoint(path, tile, len(config.layers.thickness))
        except DamagedFileError as error:
            damage.append(str(error))
            continue
        state.change_dt(config.time.dt)
        state.clock.tau = config.closure.tau or state.clock.tau
        history = "".join(f"step {state.clock.step}: {change}\n" for change in changes)
        header = replace(now, history=then.history + history)
        return Resumption(path, state, extras, header, changes, " ".join(damage))
    if damage:
        cure = "No whole checkpoint is left. Restore one, or start again with --overwrite."
        raise InputError(" ".join([*damage, cure]))
    mpi.on_root(_refuse_if_checkpoints_are_gone, folder)
    return None


def _refuse_if_checkpoints_are_gone(folder: RunFolder) -> None:
    """A fresh start removes all the output, which may cost only the work since a checkpoint."""
    last = max(folder.segments(), key=lambda path: path.name, default=None)
    if last is None:
        return
    try:
        with InputFile(last) as file:
            then = file.configuration()
    except InputError as error:
        raise InputError(f"{error} To start again, use --overwrite.") from None
    step, dt = int(last.stem.removeprefix("step-")), then.time.dt
    if step > Schedule(then.output.checkpoint.every).next_step(Clock(dt, dt), 0):
        raise InputError(
            f"{folder.checkpoint} is missing, but the run had passed step {step}, and a fresh "
            "start would remove its output. Put the checkpoint back, or start again with "
            "--overwrite."
        )


def check_resumable(folder: RunFolder, config: Config, now: Header) -> None:
    """Refuse as `load_latest` would, but from the headers alone. Not collective."""
    if not folder.checkpoints():
        _refuse_if_checkpoints_are_gone(folder)
    for path in folder.checkpoints():
        try:
            allowed_changes(path, read_header(path), now, config)
        except DamagedFileError:
            continue
        return


def allowed_changes(path: Path, then: Header, now: Header, config: Config) -> list[str]:
    """A line for each key that differs. One that would make this another run is an InputError."""
    old, new = _keys(then.configuration), config.model_dump(mode="json")
    changes, refusals = [], []
    for key, was, value in differences(old, new):
        before, after = _as_written(was), _as_written(value)
        changes.append(f"{key} changed from {before} to {after}")
        if key.startswith(_FIXED):
            refusals.append(f"{config.where(key)}: is {after}, but {path} has {before}.")
        elif key == "mixed_layer":
            has = "no mixed layer" if was is None else "a mixed layer"
            refusals.append(f"{config.where(key)}: {path} has {has}.")
    changes += [f"the content of {key} changed" for key in _rewritten(then, now)]
    if bool(then.basis_fingerprint) != bool(now.basis_fingerprint):
        refusals.append(
            f"{config.where('closure.kind')}: is {config.closure.kind}, but {path} has "
            f"{old['closure']['kind']}, and a resume cannot add or remove the basis."
        )
    elif then.basis_fingerprint != now.basis_fingerprint:
        refusals.append(
            f"{config.where('closure.basis')}: has changed; {path} was run with the basis "
            f"{old['closure']['basis']}, as it was then."
        )
    if then.member != now.member:
        refusals.append(f"{path} is of member {then.member}, not of member {now.member}.")
    if refusals:
        raise InputError("\n".join([*refusals, _CURE]))
    return changes


def _rewritten(then: Header, now: Header) -> list[str]:
    old, new = (
        dict(line.partition(" ")[::2] for line in header.input_fingerprints.splitlines())
        for header in (then, now)
    )
    return [key for key, _, _ in differences(old, new)]


def _as_written(value: Any) -> str:
    """A value on one line, as a configuration would give it."""
    return yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=2**30)[1:-2]


def _keys(text: str) -> Any:
    """With the defaults of keys that came after it was written, so that setting one is recorded."""
    try:
        return stored_config(text).model_dump(mode="json")
    except InputError:  # it has keys of a later release
        return yaml.safe_load(text)


def differences(old: Any, new: Any, key: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Keys that only one version of pqglu knows are left out."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name in filter(old.__contains__, new):
            yield from differences(old[name], new[name], f"{key}.{name}" if key else name)
    elif old != new:
        yield key, old, new
