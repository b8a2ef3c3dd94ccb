"""A binary min-heap for kernels. The caller keeps its size, and skips entries that have gone stale."""

from typing import NamedTuple

import numpy as np

from wams.arrays import Floats, Ints, int_zeros
from wams.jit.decorators import inner
from wams.jit.structs import struct


@struct
class Heap(NamedTuple):
    key: Floats
    item: Ints


def new_heap(capacity: int) -> Heap:
    return Heap(np.zeros(capacity), int_zeros(capacity))


@inner
def push(heap: Heap, size: int, key: float, item: int) -> int:
    """Add an entry; return the new size."""
    at = size
    while at > 0 and heap.key[(at - 1) >> 1] > key:
        up = (at - 1) >> 1
        heap.key[at], heap.item[at] = heap.key[up], heap.item[up]
        at = up
    heap.key[at], heap.item[at] = key, item
    return size + 1


@inner
def pop(heap: Heap, size: int) -> tuple[float, int, int]:
    """Remove the least entry; return its key, its item and the new size."""
    least, taken = heap.key[0], heap.item[0]
    size -= 1
    key, item = heap.key[size], heap.item[size]
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and heap.key[child + 1] < heap.key[child]:
            child += 1
        if heap.key[child] >= key:
            break
        heap.key[at], heap.item[at] = heap.key[child], heap.item[child]
        at = child
    heap.key[at], heap.item[at] = key, item
    return least, taken, size
