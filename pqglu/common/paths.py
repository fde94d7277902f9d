"""Paths as users type them."""

import os
from pathlib import Path


def user_path(typed: str | os.PathLike[str]) -> Path:
    """With ~ expanded. A ~name that is no user's stays, where Path.expanduser would raise."""
    return Path(os.path.expanduser(typed))
