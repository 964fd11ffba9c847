"""The domatic heuristic (thesis, 3.4.1), and the 2-Lex-BFS order that it rests on."""

import heapq

import numpy as np
from numpy.typing import NDArray

from ndnlite.labels.distances import Distances, Ints

Graph = NDArray[np.bool_]  # Symmetric, and every vertex is its own neighbour.


def nearest_graph(distances: Distances, k: int) -> Graph:
    """Joins two routers if either is among the other's k - 1 nearest."""
    graph = np.zeros(distances.us.shape, bool)
    np.put_along_axis(graph, distances.nearest[:, :k], True, axis=1)
    return graph | graph.T


def lex_bfs(graph: Graph, start: int) -> Ints:
    """Visit next the vertex whose visited neighbours are the earliest ones."""
    order = np.empty(len(graph), np.intp)
    # One bit for each visit, the earliest highest. A visited vertex is at minus infinity.
    marks = np.zeros(len(graph))
    vertex = start
    for step in range(len(graph)):
        order[step] = vertex
        marks[vertex] = -np.inf
        marks = 2 * marks + graph[vertex]
        if step % 32 == 31:  # Only the order of the marks matters, and a float has 53 bits.
            waiting = np.isfinite(marks)
            marks[waiting] = np.unique(marks[waiting], return_inverse=True)[1]
        vertex = int(marks.argmax())
    return order


def two_lex_bfs(graph: Graph) -> Ints:
    return lex_bfs(graph, int(lex_bfs(graph, 0)[-1]))


def interval_completion(graph: Graph, order: Ints) -> tuple[Graph, Ints]:
    """Stretch each vertex from its place in `order` to that of its last neighbour.

    Returns the graph of the intervals that meet, and the vertices by their right ends.
    """
    left = np.argsort(order)
    right = np.array([left[row].max() for row in graph])
    return (left[:, None] <= right) & (right[:, None] >= left), np.argsort(right, kind="stable")


def domatic_partition(graph: Graph, by_right_end: Ints) -> Ints:
    """Split an interval graph into dominating sets, one more than its least degree.

    From right to left, each vertex joins a set that its last unsatisfied neighbour still lacks.
    """
    graph = graph[np.ix_(by_right_end, by_right_end)]
    count = int(graph.sum(axis=1).min())
    lacks = np.ones((count, len(graph)), bool)
    lacking = np.full(len(graph), count)
    sizes = np.zeros(count)
    sets = np.empty(len(graph), np.intp)
    for vertex in reversed(range(len(graph))):
        needy = np.flatnonzero(graph[vertex] & (lacking > 0))
        chosen = np.where(lacks[:, needy[-1]] if needy.size else True, sizes, np.inf).argmin()
        sets[by_right_end[vertex]] = chosen
        sizes[chosen] += 1
        lacking -= lacks[chosen] & graph[vertex]
        lacks[chosen] &= ~graph[vertex]
    return sets


def domatic(distances: Distances, k: int) -> Ints:
    graph = nearest_graph(distances, k)
    sets = domatic_partition(*interval_completion(graph, two_lex_bfs(graph)))
    heap = sorted((int(size), name) for name, size in enumerate(np.bincount(sets)))
    while len(heap) > k:
        (size, name), (other_size, other) = heapq.heappop(heap), heapq.heappop(heap)
        sets[sets == other] = name
        heapq.heappush(heap, (size + other_size, name))
    return np.unique(sets, return_inverse=True)[1]
