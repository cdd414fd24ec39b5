"""The cells that each switch and link covers, for one size, zoom and pan. Colour comes later."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import count, product
from typing import NamedTuple

from console.tui.map.places import Places
from engine.model.network import Element, Network

Cell = tuple[int, int]
Dots = dict[Cell, int]
"""A braille dot pattern for each cell."""

_DOT_BITS = ((0x01, 0x02, 0x04, 0x40), (0x08, 0x10, 0x20, 0x80))
_BOW_DOTS = 7
"""How far apart parallel links are drawn at their middles."""


class Viewport(NamedTuple):
    width: int
    height: int
    zoom: float = 1.0
    centre: tuple[float, float] = (0.5, 0.5)

    @property
    def scale(self) -> tuple[float, float]:
        """Cells per unit. The margins leave room for the outermost labels."""
        margin = min(self.width // 5, 16)
        return max(self.width - margin, 1) * self.zoom, max(self.height - 3, 1) * self.zoom

    def cell(self, place: tuple[float, float]) -> Cell:
        (x, y), (mid_x, mid_y), (wide, high) = place, self.centre, self.scale
        return round((self.width - 1) / 2 + (x - mid_x) * wide), round(
            (self.height - 1) / 2 + (y - mid_y) * high
        )

    def shows(self, cell: Cell) -> bool:
        return 0 <= cell[0] < self.width and 0 <= cell[1] < self.height


class Raster:
    def __init__(self, network: Network, places: Places, viewport: Viewport) -> None:
        self.viewport = viewport
        self.spot: dict[Element, Cell] = {}
        """A switch's cell, or the middle of a link."""
        taken: set[Cell] = set()
        for name, place in places.items():
            cell = next(c for c in _spiral(viewport.cell(place)) if c not in taken)
            self.spot[Element("switch", name)] = cell
            taken.add(cell)
        self._corners: dict[str, list[tuple[float, float]]] = {}
        parallels: Counter[frozenset[str]] = Counter()
        for link in network.links:
            (x0, y0), (x1, y1) = (self._dot(name) for name in sorted((link.a, link.b)))
            rank = parallels[ends := frozenset((link.a, link.b))]
            parallels[ends] += 1
            bow = _BOW_DOTS * ((rank + 1) // 2) * (-1) ** rank / math.hypot(x1 - x0, y1 - y0)
            middle = (x0 + x1) / 2 + (y1 - y0) * bow, (y0 + y1) / 2 - (x1 - x0) * bow
            self._corners[link.name] = [(x0, y0), middle, (x1, y1)]
            self.spot[Element("link", link.name)] = int(middle[0] // 2), int(middle[1] // 4)
        self.dots = cache(self._trace)

    def _dot(self, switch: str) -> tuple[float, float]:
        x, y = self.spot[Element("switch", switch)]
        return 2 * x + 0.5, 4 * y + 1.5

    def _trace(self, link: str, thick: bool = False, dashed: bool = False) -> Dots:
        dots: Dots = {}
        start, middle, end = self._corners[link]
        for (x0, y0), (x1, y1) in ((start, middle), (middle, end)):
            steps = max(round(abs(x1 - x0)), round(abs(y1 - y0)), 1)
            beside = (0, 1) if abs(x1 - x0) >= abs(y1 - y0) else (1, 0)
            for step in range(steps + 1):
                x, y = (
                    int((x0 + (x1 - x0) * step / steps) // 1),
                    int((y0 + (y1 - y0) * step / steps) // 1),
                )
                if dashed and step % 8 >= 4:
                    continue
                for dx, dy in ((0, 0), beside)[: 1 + thick]:
                    cell = (x + dx) // 2, (y + dy) // 4
                    if self.viewport.shows(cell):
                        dots[cell] = dots.get(cell, 0) | _DOT_BITS[(x + dx) % 2][(y + dy) % 4]
        return dots


def _spiral(centre: Cell) -> Iterator[Cell]:
    """Cells ever further out, for switches that share a place."""
    for radius in count():
        ring = product(range(-radius, radius + 1), repeat=2)
        for dx, dy in sorted(ring, key=lambda step: (abs(step[1]), abs(step[0]))):
            yield centre[0] + dx, centre[1] + dy
