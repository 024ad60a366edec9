"""The tuned path: all-or-nothing orders, with vector instructions and threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from yieldbook._checked import Floats
from yieldbook.models.pipeline import _backward
from yieldbook.models.pipeline._forward import Reached, forward
from yieldbook.models.pipeline._lanes import WIDTH
from yieldbook.models.pipeline._memory import require_room
from yieldbook.models.pipeline._tables import Tables

# States in one call of a kernel: few enough that Ctrl-C is seen at once.
_PIECE = 4_000_000
# Fewer states than this are done before another thread has woken.
_SHARE = 50_000


class Tuned:
    """The steps of `General`, with the same meaning. The law is kept for reached states only."""

    def __init__(self, tables: Tables, threads: int) -> None:
        pipeline, ordered = tables.pipeline, tables.quantities > 0
        arrives = np.where(ordered & ~tables.tracked, pipeline.yield_mean, 1.0)
        stride = (-(-(tables.levels + tables.cap) // WIDTH) + tables.folded) * WIDTH
        doubtful = tables.skipped if tables.folded else 0
        self._shape = _backward.Shape(
            tables.levels,
            tables.slots,
            tables.slots ** (tables.axes - 1),
            stride,
            float(tables.discount),
            tables.tie,
            not (tables.fees.any() or pipeline.lost_sales or pipeline.tracking == "choice"),
            tables.demands,
            tables.chances,
            tables.quantities,
            arrives,
            1 / arrives - 1,
            np.where(ordered & tables.tracked, pipeline.yield_mean, 1.0),
            tables.charges,
            tables.losses(stride + doubtful * tables.slots + 2 * WIDTH),
            doubtful,
        )
        self._tables, self._pool = tables, ThreadPoolExecutor(threads)
        blocks = self._shape.blocks
        self._threads = max(min(threads, blocks, tables.size // _SHARE), 1)
        pieces = min(self._threads * -(-tables.size // (_PIECE * self._threads)), blocks)
        self._pieces = [(blocks * i // pieces, blocks * (i + 1) // pieces) for i in range(pieces)]
        self._rooms: list[Reached] = [(np.empty(0, np.int64), np.empty(0))] * 2
        self._works: list[_backward.Work] = []

    def sweep(self, values: Floats, out: Floats) -> tuple[float, float]:
        lows, highs = zip(*self._in_parallel(_backward.sweep, values, out, 0), strict=True)
        return min(lows), max(highs)

    def hasten(self, values: Floats, earlier: Floats, apart: int = 1) -> None:
        _backward.run_down(self._shape, values, earlier, apart * self._tables.levels)

    def turn(self, values: Floats, hasten: bool) -> None:
        """Sweep in place once for each open order, which brings their axes back into order."""
        tables = self._tables
        for axis in range(tables.axes):
            earlier = values[: tables.levels].copy()
            self._in_parallel(_backward.sweep, values, values, tables.slots**axis)
            if hasten:
                self.hasten(values, earlier, tables.slots ** ((axis + 1) % tables.axes))

    def greedy(self, values: Floats) -> Any:
        self._in_parallel(_backward.greedy, values, actions := self._tables.new_actions())
        return actions

    def forward(
        self, law: Reached, actions: Any, negligible: float, wait: float
    ) -> tuple[Reached, float]:
        # Fresh memory is slow, so two rooms take turns to hold the law.
        self._rooms.reverse()
        while (found := forward(self._shape, actions, law, self._rooms[0], negligible, wait))[
            0
        ] < 0:
            size = 2 * max(len(law[0]), len(self._rooms[0][0]), self._tables.levels)
            require_room(self._tables, 16 * size)
            self._rooms[0] = np.empty(size, np.int64), np.empty(size)
        indices, masses = self._rooms[0]
        return (indices[: found[0]], masses[: found[0]]), found[1]

    def _in_parallel(self, kernel: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Run a kernel on all pieces, a few at a time. This thread takes its share."""
        self._works = self._works or [_backward.new_work(self._shape) for _ in range(self._threads)]
        results = []
        for i in range(0, len(self._pieces), self._threads):
            shares = zip(self._works, self._pieces[i : i + self._threads], strict=False)
            own, *others = ((self._shape, work, *arguments, *piece) for work, piece in shares)
            started = [self._pool.submit(kernel, *call) for call in others]
            results += [kernel(*own), *(task.result() for task in started)]
        return results
