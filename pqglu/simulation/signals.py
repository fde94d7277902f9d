"""The signals that ask a run to stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# These are heeded from the start-up on. Ctrl-C then ends the program, since somebody is waiting.
SCHEDULER_SIGNALS = (signal.SIGUSR1, signal.SIGTERM)
STOP_SIGNALS = (*SCHEDULER_SIGNALS, signal.SIGINT)


class Flag:
    """For a signal's handler to set. An Event could deadlock there, on a lock of its own."""

    _raised = False

    def set(self) -> None:
        self._raised = True

    def is_set(self) -> bool:
        return self._raised


@contextmanager
def catching(numbers: tuple[signal.Signals, ...], action: Callable[[], None]) -> Iterator[None]:
    """Call `action` on any of these signals, then put back the handlers that were there."""
    if threading.current_thread() is not threading.main_thread():
        numbers = ()  # Python gives signals to the main thread only
    before = {number: signal.signal(number, lambda *_: action()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


@contextmanager
def deferring(numbers: tuple[signal.Signals, ...]) -> Iterator[None]:
    """Hold these signals back until the block ends."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
