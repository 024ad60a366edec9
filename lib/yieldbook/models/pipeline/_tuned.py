"""The tuned path: all-or-nothing orders, with vector instructions and threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from yieldbook._checked import Floats
from yieldbook.models.pipeline import _backward, _forward
from yieldbook.models.pipeline._forward import Reached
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

    def start(self, law: Reached) -> None:
        rows = self._tables.size // self._tables.levels
        self._law = _forward.pack(*law, rows, self._tables.levels)
        self._later = _forward.Packed(0 * self._law.starts, 0 * self._law.first, np.empty(0))
        self._rows = _forward.new_work(self._shape)

    def forward(self, actions: Any, negligible: float, wait: float) -> float:
        law, later, moved = self._law, self._later, 0.0
        for block, stop in self._pieces:
            while block < stop:
                arguments = self._shape, self._rows, actions, law, later, negligible, wait
                block, part = _forward.forward(*arguments, block, stop)
                moved += part
                if block < stop:
                    room = max(2 * len(later.data), len(law.data), len(self._rows))
                    require_room(self._tables, 8 * room)
                    larger, used = np.empty(room), later.starts[block * self._tables.slots]
                    larger[:used] = later.data[:used]
                    later = later._replace(data=larger)
        self._law, self._later = later, law
        return moved

    def law(self) -> Reached:
        self._later = self._later._replace(data=np.empty(0))
        reached = int(np.count_nonzero(self._law.data[: self._law.starts[-1]] != 0))
        require_room(self._tables, 48 * reached)
        law = np.empty(reached, np.int64), np.empty(reached)
        _forward.unpack(self._law, self._tables.levels, *law)
        return law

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
