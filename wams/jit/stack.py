"""A list of whole numbers with a fixed capacity, for kernels."""

from typing import NamedTuple

from wams.arrays import Ints, int_zeros
from wams.jit.decorators import inner
from wams.jit.structs import struct


@struct
class Stack(NamedTuple):
    """Holds `item[:size[0]]`."""

    item: Ints
    size: Ints


def new_stack(capacity: int) -> Stack:
    return Stack(int_zeros(capacity), int_zeros(1))


@inner
def add(stack: Stack, item: int) -> None:
    if stack.size[0] == len(stack.item):
        raise IndexError("a kernel's stack is full")
    stack.item[stack.size[0]] = item
    stack.size[0] += 1
