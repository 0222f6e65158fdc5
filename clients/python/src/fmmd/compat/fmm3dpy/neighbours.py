"""Points that nearly coincide. FMM3D skips such pairs, while fmmd skips only equal points.

Their terms cannot be subtracted afterwards, since they may be 1e16 times the rest of the sum. Both
searches sort the points along one direction, and compare only those that are close along it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

# A unit vector with irrational ratios, along which no two points of a grid coincide.
_DIRECTION = np.sqrt([2 / 10, 3 / 10, 5 / 10])
_ROUNDING = 2.0**-52


def longest_side(points: NDArray[Any]) -> float:
    return max(float(np.ptp(coordinates)) for coordinates in points.T) if len(points) else 0.0


def _heights(points: NDArray[Any], radius: float) -> tuple[NDArray[Any], float]:
    """Each point's place along the direction, and how far that can differ within `radius`."""
    heights = np.zeros(len(points))
    for weight, coordinates in zip(_DIRECTION, points.T):
        heights += weight * (coordinates - coordinates.min())
    return heights, radius + 4 * _ROUNDING * (radius + float(heights.max()))


def distances(a: NDArray[Any], b: NDArray[Any]) -> NDArray[Any]:
    difference = a - b
    return np.asarray(np.sqrt(np.einsum("...i,...i", difference, difference)))


def merged(points: NDArray[Any], radius: float) -> NDArray[Any]:
    """The points, with those made equal that are within `radius` of each other."""
    if len(points) < 2:
        return points
    heights, window = _heights(points, radius)
    if np.diff(np.sort(heights)).min() > window:
        return points

    # Each point looks back along the order, until it finds a neighbour or leaves its window.
    order = np.argsort(heights, kind="stable")
    heights, leader = heights[order], np.arange(len(points))
    looking, step = leader[1:].copy(), 1
    while len(looking):
        looking = looking[looking >= step]
        looking = looking[heights[looking] - heights[looking - step] <= window]
        found = distances(points[order[looking]], points[order[looking - step]]) <= radius
        leader[looking[found]] -= step
        looking, step = looking[~found], step + 1
    while not np.array_equal(leader, leader[leader]):
        leader = leader[leader]
    moved = np.empty_like(points)
    moved[order] = points[order[leader]]
    return moved


def crowded(sources: NDArray[Any], targets: NDArray[Any], radius: float) -> NDArray[Any]:
    """The indices of the targets that have a source closer than `radius`, but not equal."""
    if not (radius and len(sources) and len(targets)):
        return np.empty(0, int)
    heights, window = _heights(np.concatenate([sources, targets]), radius)
    of_sources, of_targets = np.split(heights, [len(sources)])
    order = np.argsort(of_sources)
    candidate = np.searchsorted(of_sources[order], of_targets - window, "left")
    end = np.searchsorted(of_sources[order], of_targets + window, "right")

    is_crowded = np.zeros(len(targets), bool)
    looking = np.flatnonzero(candidate < end)
    while len(looking):
        apart = distances(targets[looking], sources[order[candidate[looking]]])
        is_crowded[looking] = (apart > 0) & (apart < radius)
        candidate[looking] += 1
        looking = looking[~is_crowded[looking] & (candidate[looking] < end[looking])]
    return np.flatnonzero(is_crowded)
