"""A user's function as a callback."""

from collections.abc import Callable

from pqglu.errors import BlowUpError, InputError
from pqglu.keys.quantities import Span, parse_span
from pqglu.model import Model
from pqglu.parallel.abort import ending_all_on_error
from pqglu.parallel.communicator import Communicator
from pqglu.simulation.callback import Callback
from pqglu.simulation.schedule import Schedule


class UserCallback(Callback):
    writes = False

    def __init__(
        self, function: Callable[[Model], object], every: str, start: str, everyone: Communicator
    ) -> None:
        self.schedule = Schedule(_span("every", every), _span("start", start))
        if not self.schedule.every.in_seconds(1) > 0:
            raise InputError(f"add_callback: every must be more than 0, not {every!r}.")
        self._function, self._everyone = function, everyone

    def __call__(self, model: Model) -> None:
        # Only a blow-up is sure to be raised on all ranks together.
        with ending_all_on_error(self._everyone, agreed=BlowUpError):
            self._function(model)


def _span(name: str, text: str) -> Span:
    try:
        return parse_span(text)
    except InputError as error:
        raise InputError(f"add_callback: {name}: {error}") from None
