"""Checksums: of an array, as the sum of its tiles' however it is tiled, and of a file."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pqglu.errors import InputError
from pqglu.io.writer import Part


def checksum_share(part: Part, is_root: bool) -> int:
    """One rank's term of the sum: each value's bits, times an odd weight that its index decides.

    Odd numbers have inverses modulo 2⁶⁴, so a change to any one value always shows.
    """
    values, span = part
    if span is None and not is_root:
        return 0
    values = np.atleast_2d(values)
    south, west = (0, 0) if span is None else (span[0].start, span[1].start)
    row_weights = _weights(1, south, values.shape[-2])
    column_weights = _weights(2, west, values.shape[-1])
    planes = list(np.ndindex(values.shape[:-2]))
    total = 0
    for index, weight in zip(planes, _weights(0, 0, len(planes)), strict=True):
        bits = values[index].view(np.uint64)
        folded = bits >> 32  # or else two changes of sign would cancel
        folded ^= bits
        total += int(weight) * int(folded @ column_weights @ row_weights)
    return total


def checksum(shares: Iterable[int]) -> str:
    """The checksum of a whole array, from all ranks' shares."""
    return f"{sum(shares) % 2**64:016x}"


def _weights(axis: int, first: int, count: int) -> NDArray[np.uint64]:
    """SplitMix64's output for each index, made odd."""
    bits = (3 * np.arange(first, first + count, dtype=np.uint64) + axis + 1) * 0x9E3779B97F4A7C15
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB
    return (bits ^ bits >> 31 | 1).astype(np.uint64)


def file_digest(path: Path, key: str = "") -> str:
    """The same for two copies of a file, and different for any other. `key` starts a refusal."""
    try:
        with open(path, "rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        start = f"{key}: " if key else ""
        raise InputError(
            f"{start}{path} cannot be read: {error.strerror}. Check the path."
        ) from None
