"""Polygons on the floor plan."""

import math
from collections.abc import Iterable, Sequence

Point = tuple[float, float]


def rectangle(x: float, y: float, yaw: float, length: float, width: float) -> list[Point]:
    """The corners, in order, of a rectangle about (x, y) turned by `yaw` (rad)."""
    cos, sin = math.cos(yaw) / 2, math.sin(yaw) / 2
    return [
        (x + cos * along - sin * across, y + sin * along + cos * across)
        for along, across in (
            (length, width),
            (-length, width),
            (-length, -width),
            (length, -width),
        )
    ]


def convex_hull(points: Iterable[Point]) -> list[Point]:
    """The hull's corners, counter-clockwise."""
    ordered = sorted(points)
    hull: list[Point] = []
    for side in (ordered, ordered[::-1]):
        chain: list[Point] = []
        for x, y in side:
            while len(chain) > 1:
                (x0, y0), (x1, y1) = chain[-2], chain[-1]
                if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                    break
                chain.pop()
            chain.append((x, y))
        hull += chain[:-1]
    return hull


def area(polygon: Sequence[Point]) -> float:
    """The area inside a counter-clockwise polygon."""
    edges = zip(polygon, [*polygon[1:], polygon[0]], strict=True)
    return sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in edges) / 2
