"""The time loop."""

from collections.abc import Sequence

from pqglu.model import Model
from pqglu.simulation.callback import Callback


def integrate(model: Model, last_step: int, callbacks: Sequence[Callback], done: int) -> None:
    """Step to `last_step`, or until a stop is agreed, calling each callback when it is due.

    `done` is the last step whose callbacks have been called. Those of one step go in list order.
    """
    clock, step = model.clock, model.step
    due = [max(callback.next_step(clock, done), clock.step) for callback in callbacks]
    stopping = False
    while True:
        checked = False
        for index, callback in enumerate(callbacks):
            if due[index] <= clock.step:
                if callback.writes and not checked:
                    model.check()
                    checked = True
                callback(model)
                due[index] = callback.next_step(clock, clock.step)
        if clock.step >= last_step or stopping:
            return
        for _ in range(min(last_step, *due) - clock.step):
            step()
            if stopping := model.stop_agreed:
                break
