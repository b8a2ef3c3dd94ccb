"""Sets of small numbers as the bits of an integer, for kernels."""

from wams.jit.decorators import inner

WORD = 62  # the bits in use. With fewer than 64, plain Python and compiled code agree.


@inner
def count_bits(word: int) -> int:
    count = 0
    while word:
        word &= word - 1
        count += 1
    return count


@inner
def lowest_bit(word: int) -> int:
    """The position of the lowest bit of a word that is not 0."""
    return count_bits((word & -word) - 1)
