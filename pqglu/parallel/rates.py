"""What each kind of work costs: the constants of the cost model in docs/scaling.md."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rates:
    """In seconds. A point is one node of one layer.

    The defaults choose the tiles and the stages. They are never measured during a run, because
    another choice would round differently, and a resumed run would not repeat bit for bit.
    """

    tendency: float = 3e-9  # a point
    early_row: float = 1.5e-9  # a point of the rows before a tile, which start the tendency
    transform: float = 3.5e-9  # a point, there and back
    batch: int = 16  # lines that the sine transform takes at once
    sweeps: float = 0.7e-9  # a point, north and south, with an inflow that reaches it
    update: float = 0.5e-9  # a point
    link: float = 1e-9  # one column of one block, in a stage
    copy: float = 0.04e-9  # a byte, packed or unpacked
    step: float = 15e-6  # Python's calls in a step on one rank
    call: float = 2e-6  # Python's calls for one round of messages
    message: float = 0.5e-6  # the MPI library's work to send one and receive one
    latency: float = 2e-6  # of the network, a message
    byte: float = 1e-10  # of the network: 10 GB/s

    def round(self, messages: int, size: float) -> float:
        """A rank sends its messages in turn, `size` bytes in all, and receives as many."""
        if not messages:
            return 0.0
        return self.call + messages * (self.message + self.latency) + size * self.byte


FIXED = Rates()
