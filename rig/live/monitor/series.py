"""A test's cycles, thinned to what a plot can show however long the test runs."""

from typing import Any

import numpy as np

from analysis.arrays import FloatArray
from rig.live.reader import CYCLE_COLUMNS, Payload

MOST_ROWS = 3000


class Series:
    """Rows in rising order of cycle. `edition` changes whenever any row but a new last one does."""

    def __init__(self) -> None:
        self._rows: FloatArray = np.empty((0, len(CYCLE_COLUMNS)))
        self._missed_to = 0
        self.edition = 0

    @property
    def last(self) -> int:
        return int(self._rows[-1, 0]) if len(self._rows) else 0

    def latest(self, column: str) -> float | None:
        value = float(self._rows[-1, CYCLE_COLUMNS.index(column)]) if len(self._rows) else np.nan
        return None if np.isnan(value) else value

    def append(self, table: Any, after: int) -> None:
        """A batch that follows cycle `after`. Repeats are dropped."""
        if after > self.last:
            self._missed_to = after
        rows = _rows(table)
        self._keep(np.vstack([self._rows, rows[rows[:, 0] > self.last]]))

    def fill(self, table: Any) -> None:
        """A sample of the whole test so far, which is of use only if batches were missed."""
        if not table.cycle or (not self._missed_to and table.cycle[-1] <= self.last):
            return
        if table.cycle[-1] >= self._missed_to:
            self._missed_to = 0
        rows = np.vstack([self._rows, _rows(table)])
        self._keep(rows[np.unique(rows[:, 0], return_index=True)[1]])
        self.edition += 1

    def columns(self, after: int = -1) -> Payload:
        rows = self._rows[np.searchsorted(self._rows[:, 0], after, side="right") :]
        columns = zip(CYCLE_COLUMNS, rows.T, strict=True)
        return {"cycle": []} | {name: values.tolist() for name, values in columns if not np.isnan(values).all()}

    def _keep(self, rows: FloatArray) -> None:
        """Too many rows are cut to the first of each step in N, in log N, and in the log of the distance to the end."""
        if len(rows) > MOST_ROWS:
            cycle = rows[:, 0]
            scales = cycle, np.log1p(cycle), -np.log1p(cycle[-1] - cycle)
            # Steps that are powers of two nest, so thinning again and again opens no gap.
            steps = [scale // 2 ** np.ceil(np.log2(np.ptp(scale) / 700)) for scale in scales]
            rows = rows[np.diff(steps, prepend=-np.inf).any(axis=0)]
            self.edition += 1
        self._rows = rows


def _rows(table: Any) -> FloatArray:
    rows = np.full((len(table.cycle), len(CYCLE_COLUMNS)), np.nan)
    for place, name in enumerate(CYCLE_COLUMNS):
        if values := getattr(table, name):
            rows[:, place] = np.array(values, dtype=np.float64)
    return rows
