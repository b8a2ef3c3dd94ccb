"""The arrays that the cut kernels read and write."""

from typing import NamedTuple

from wams.arrays import Floats, Ints
from wams.jit.structs import struct

ROOT = 0
NONE = -1


@struct
class Digraph(NamedTuple):
    """Arc a is column a of the model. The arcs into node v are `first_in[v]` up to `first_in[v + 1]`."""

    first_in: Ints
    tail: Ints
    head: Ints
    reverse: Ints  # the opposite arc, or NONE
    node_column: Ints  # NONE for a terminal


@struct
class Groups(NamedTuple):
    """Sets that the tree must reach. Group g has the members `start[g]` up to `start[g + 1]`.

    A member is a site, with its node and column. The members with a PMU number at least its `need`. A
    group with a `demand` column needs one PMU, and only as far as that column is 1.
    """

    start: Ints
    node: Ints
    column: Ints
    need: Floats  # by group
    demand: Ints  # by group, or NONE
