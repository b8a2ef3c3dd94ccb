"""Random numbers for kernels. Unlike Numba's own generator, this one belongs to one run."""

import numpy as np

from wams.arrays import Ints
from wams.jit.decorators import inner


def random_state(seed: int) -> Ints:
    """The state that the other functions advance."""
    return np.random.default_rng(seed).integers(1, 2**62, size=1)


@inner
def uniform(state: Ints) -> float:
    """A number in [0, 1), from the top bits of Knuth's linear congruential generator, modulo 2^63."""
    # The mask keeps plain Python, whose integers do not wrap around, in step with compiled code.
    state[0] = (int(state[0]) * 6364136223846793005 + 1442695040888963407) & (2**63 - 1)
    return (state[0] >> 23) / 2**40


@inner
def random_below(state: Ints, limit: int) -> int:
    return int(uniform(state) * limit)


@inner
def shuffle(state: Ints, items: Ints, count: int) -> None:
    for i in range(count - 1, 0, -1):
        j = random_below(state, i + 1)
        items[i], items[j] = items[j], items[i]
