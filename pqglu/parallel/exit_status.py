"""The status that this process is exiting with, which Python does not tell its exit handlers."""

import sys
from functools import wraps
from typing import Any, NoReturn

_status = 0


class _Exit(SystemExit):
    def __getattribute__(self, name: str) -> Any:
        global _status
        value = super().__getattribute__(name)
        # The program may catch it. Only the interpreter, as it exits, asks with no frame below.
        if name == "code" and sys._getframe().f_back is None:
            _status = status_of(value)
        return value


def status_of(code: object) -> int:
    """What `sys.exit(code)` gives the shell."""
    return code % 256 if isinstance(code, int) else int(code is not None)


def record_exit_status() -> None:
    """From now on. A bare `raise SystemExit` cannot be seen, and counts as 0."""
    plain = sys.exit

    @wraps(plain)
    def recording(status: Any = None, /) -> NoReturn:
        try:
            plain(status)
        except SystemExit as stop:
            raise _Exit(*stop.args) from None

    sys.exit = recording
    # `python -m mpi4py` sees every failure, but acts on it only after the exit handlers.
    runner: Any = sys.modules.get("mpi4py.run")
    if runner:
        tell_mpi = runner.set_abort_status

        def passing_on(reason: object) -> None:
            global _status
            _status = status_of(reason.code if isinstance(reason, SystemExit) else reason)
            tell_mpi(reason)

        runner.set_abort_status = passing_on


def exit_status() -> int:
    return _status
