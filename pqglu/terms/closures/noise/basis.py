"""One tile of a noise basis, as the closures use it."""

from dataclasses import dataclass

from pqglu.arrays import Array


@dataclass(frozen=True)
class NoiseBasis:
    """Padded fields with their halos filled, in m/s. Component 0 is u and component 1 is v."""

    modes: Array  # √λ φ, as (mode, component, layer, y, x)
    drift: Array  # the Girsanov drift u_G, as (component, layer, y, x)
