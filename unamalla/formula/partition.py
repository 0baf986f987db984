"""A formula's terms as the elements of a partially separable function."""

import numpy as np

from unamalla.errors import InputError
from unamalla.formula import graph
from unamalla.formula.graph import Gather, Indices, Node, Program, Scatter, in_order
from unamalla.solvers.problem import Array

MAX_ENTRIES = 20_000_000


class Partition:
    def __init__(self, result: Node, x: Node, size: int, adjoints: dict[Node, Node]) -> None:
        owners = _owners(result)
        reads = {
            n: n.operation for n in owners if isinstance(n.operation, Gather) and x in n.arguments
        }
        keys = np.concatenate([owners[node] * size + read.indices for node, read in reads.items()])
        pairs, pair_of_lane = np.unique(keys, return_inverse=True)
        _, starts, rows = np.unique(pairs // size, return_index=True, return_inverse=True)
        slots = np.arange(pairs.size) - starts[rows]
        width = int(slots.max()) + 1
        if starts.size * width**2 > MAX_ENTRIES:
            raise InputError(f"a term has {width:,} variables, too many for the partitioned method")
        self.elements = np.full((starts.size, width), -1)
        self.elements[rows, slots] = pairs % size
        self._places = (rows * width + slots)[pair_of_lane]
        self._x, self._program = x, Program(*(adjoints[node] for node in reads))

    def gradients(self, x: Array) -> Array:
        shares = np.concatenate(self._program({self._x: x}))
        total = np.bincount(self._places, shares, self.elements.size)
        return np.asarray(total, dtype=float).reshape(self.elements.shape)


def _owners(result: Node) -> dict[Node, Indices]:
    """For each node below the outermost sums, the term that each of its lanes belongs to."""
    outer, count = {result: 1}, 0  # with their numbers of lanes
    owners: dict[Node, Indices] = {}
    for node in reversed(in_order([result])):
        operation = node.operation
        below = [argument for argument in node.arguments if argument.operation]
        if node in outer:
            if _is_linear(node):
                lanes = operation.indices.size if isinstance(operation, Scatter) else outer[node]
                outer |= dict.fromkeys(below, lanes)
                continue
            owners[node] = count + np.arange(outer[node])
            count += outer[node]
        for argument in below:
            if isinstance(operation, Scatter):
                owners[argument] = owners[node][operation.indices]
            elif isinstance(operation, Gather):
                shared = owners.setdefault(argument, np.zeros(operation.lanes, np.intp))
                shared[operation.indices] = owners[node]
            else:
                owners[argument] = owners[node]
    return owners


def _is_linear(node: Node) -> bool:
    operation = node.operation
    if operation is graph.MULTIPLY:
        return not all(argument.varies for argument in node.arguments)
    if operation is graph.DIVIDE:
        return not node.arguments[1].varies
    adds = any(operation is other for other in (graph.ADD, graph.SUBTRACT, graph.NEGATE))
    return adds or isinstance(operation, Scatter)
