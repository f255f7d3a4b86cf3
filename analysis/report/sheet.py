"""The figure of a specimen, drawn again in place for each one."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.arrays import FloatArray
from analysis.loops.cycles import Cycles, Signals
from analysis.report.canvas import FITTED, OTHER, TESTS, WIDTH, log_x

_MOST_POINTS = 600


class SpecimenSheet:
    """Loops on the left; stress, strain and control error against cycles on the right."""

    def __init__(self) -> None:
        self.figure = Figure((WIDTH, 3.7))
        grid = self.figure.add_gridspec(3, 2, left=0.1, right=0.975, bottom=0.2, top=0.94, wspace=0.3, hspace=0.22)
        self.loops = self.figure.add_subplot(grid[:, 0])
        self.trends = [self.figure.add_subplot(grid[row, 1]) for row in range(3)]
        self.trends[2].set_xlabel("Cycle")
        self.loop_lines = [self.loops.plot([], [], color=colour, linewidth=1.1)[0] for colour in (OTHER, TESTS)]
        self.lines, self.lives, self.notes = [], [], []
        for axes, label in zip(self.trends, ("Stress, MPa", "Strain, %", "Error, %"), strict=True):
            axes.set_ylabel(label)
            axes.yaxis.set_major_locator(MaxNLocator(3))
            axes.yaxis.set_label_coords(-0.17, 0.5)
            axes.xaxis.set_label_coords(0.5, -0.33)
            axes.tick_params(labelbottom=axes is self.trends[2])
            self.lines.append([axes.plot([], [], color=c, linewidth=1)[0] for c in ("#111827", "#111827", "#9ca3af")])
            self.lives.append(axes.axvline(1, color=FITTED, linestyle=":", linewidth=1))
        for axes in (self.loops, *self.trends):
            self.notes.append(axes.text(0.5, 0.5, "", transform=axes.transAxes, ha="center", va="center"))
        for axis in (self.loops.xaxis, self.loops.yaxis):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        # Labels in fixed places need no measuring of the ticks.
        self.loops.xaxis.set_label_coords(0.5, -0.085)
        self.loops.yaxis.set_label_coords(-0.17, 0.5)

    def draw(
        self, loops: Mapping[int, Signals], cycles: Cycles, error: FloatArray, life: int | None, held: bool = False
    ) -> None:
        """Where the axial load is `held` still, its loop is only noise, and is not drawn."""
        entries = self._draw_loops({} if held else loops)
        if held:
            self.notes[0].set_text("the axial load is held still")
        number = np.maximum(cycles.cycle, 1)
        second, label = (100 * cycles.strain_max, 100 * cycles.strain_min), "Strain, %"
        if np.isnan(cycles.strain_max).all():
            second, label = (cycles.position_max, cycles.position_min), "Position, mm"
        self.trends[1].set_ylabel(label)
        pairs = (cycles.stress_max, cycles.stress_min), second, (100 * error, np.nan * number)
        for axes, lines, marker, note, (top, bottom) in zip(
            self.trends, self.lines, self.lives, self.notes[1:], pairs, strict=True
        ):
            for line, values in zip(lines, (top, bottom, (top + bottom) / 2), strict=True):
                known = np.flatnonzero(np.isfinite(values))
                known = np.union1d(known[:: len(known) // _MOST_POINTS + 1], known[-1:])
                line.set_data(number[known], values[known])
                line.set_marker("." if len(known) < 10 else "")
            marker.set_xdata([life or 1] * 2)
            marker.set_visible(bool(life))
            log_x(axes, number[0], max(number[-1], life or 1) * 1.05, 7)
            low, high = _limits(np.concatenate([top, bottom]))
            room = 3 * (high - low) + 0.02 if held and axes is not self.trends[2] else 0
            axes.set_ylim(low - room, high + room)
            axes.tick_params(labelleft=np.isfinite(top).any())
            note.set_text("" if np.isfinite(top).any() else "not recorded")
        entries |= {"Peak and valley": self.lines[0][0], "Mean": self.lines[0][2]}
        entries |= {"Life": self.lives[0]} if life else {}
        for legend in list(self.figure.legends):
            legend.remove()
        self.figure.legend(entries.values(), entries.keys(), loc="lower center", ncols=5, borderaxespad=0)

    def _draw_loops(self, loops: Mapping[int, Signals]) -> dict[str, Any]:
        present = next(iter(loops.values()), Signals()).channels
        across = ("strain", 100, "Strain, %") if "strain" in present else ("position", 1, "Position, mm")
        drawn = loops if across[0] in present and "stress" in present else {}
        entries = {}
        for line in self.loop_lines:
            line.set_data([], [])
        for line, (number, loop) in zip(self.loop_lines, drawn.items(), strict=False):
            stress = loop.channels["stress"]
            line.set_data(across[1] * loop.channels.get(across[0], np.nan * stress), stress)
            entries[f"Cycle {number:,}"] = line
        x, y = np.concatenate([np.asarray(line.get_xydata()) for line in self.loop_lines]).T
        self.loops.set(
            xlim=_limits(x), ylim=_limits(y), xlabel=across[2] * bool(drawn), ylabel="Stress, MPa" * bool(drawn)
        )
        self.loops.tick_params(labelleft=bool(drawn), labelbottom=bool(drawn))
        self.notes[0].set_text("" if drawn else "no stress-strain loop is stored")
        return entries


def _limits(values: FloatArray) -> tuple[float, float]:
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0, 1)
    margin = 0.08 * (high - low) or 0.05 * abs(high) or 1
    return low - margin, high + margin
