"""Figures of critical planes: load paths, damage against angle, and predictions against observations."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from analysis.multiaxial import Comparison, Observation, TorsionFit
from analysis.report.canvas import FITTED, GREEN, OTHER, PUBLISHED, PURPLE, TESTS, Plot, finish, log_x, log_y, new_axes

COLOURS = (TESTS, FITTED, GREEN, OTHER, PURPLE, "#111827", PUBLISHED)
_MARKERS = "osD^vPX"
_MOST_PATHS = 8
_ANGLES = range(-90, 91, 45)

Comparisons = Mapping[str, Sequence[Comparison]]  # by the criterion's label


def load_paths(tests: Sequence[Observation]) -> Plot:
    paths = list(dict.fromkeys(test.path for test in tests))[:_MOST_PATHS]
    panels = new_axes(*[("Axial stress, MPa", "Shear stress, MPa")] * len(paths), height=_row(len(paths)))
    most = 1.1 * max(np.abs(test.history.stress).max() for test in tests)
    for axes, path in zip(panels, paths, strict=True):
        for test in tests:
            if test.path == path:
                closed = np.concatenate([test.history.stress, test.history.stress[:1]])
                axes.plot(closed[:, 0, 0], closed[:, 0, 1], color=TESTS, linewidth=0.8, alpha=0.7)
        axes.set(title=path, xlim=(-most, most), ylim=(-most, most))
    return finish(panels[0], "load-paths", "The load path of each test at half life.")


def damage_by_angle(comparisons: Comparisons) -> Plot:
    """For each path, its first test with a crack angle, or else its first."""
    rows = next(iter(comparisons.values()))
    chosen: dict[str, int] = {}
    for place, row in enumerate(rows):
        known = chosen.setdefault(row.observed.path, place)
        if rows[known].observed.crack_angle is None and row.observed.crack_angle is not None:
            chosen[row.observed.path] = place
    places = list(chosen.values())[:_MOST_PATHS]
    labels = "Angle of the plane's normal, deg", "Damage over the greatest"
    panels = new_axes(*[labels] * len(places), height=_row(len(places)))
    for axes, place in zip(panels, places, strict=True):
        test = rows[place].observed
        axes.axhspan(0.9, 1, color="#e5e7eb", label="10 % band")
        for (label, found), colour in zip(comparisons.items(), COLOURS, strict=False):
            axes.plot(found[place].predicted.angles, found[place].predicted.damage, color=colour, label=label, lw=1.1)
        if test.crack_angle is not None:
            axes.axvline(_folded(test.crack_angle), color="#111827", linestyle="--", label="Observed crack")
        axes.set(title=f"{test.specimen[:20]} ({test.path})", xlim=(-93, 93), ylim=(0, 1.05), xticks=_ANGLES)
    return finish(panels[0], "damage-by-angle", "Damage per cycle against the plane's angle, for a test of each path.")


def lives(name: str, panels: Mapping[str, Sequence[tuple[str, float, float, bool]]], factor: float) -> Plot:
    """Each panel's points are (series, observed, predicted, runout)."""
    points = [point for rows in panels.values() for point in rows]
    series = list(dict.fromkeys(point[0] for point in points))
    observed = [point[1] for point in points]
    low = 10 ** math.floor(math.log10(min(observed) / factor))
    high = 10 ** math.ceil(math.log10(max(observed) * factor))
    span, all_axes = np.array([low, high], float), new_axes(*[("Observed life", "Predicted life")] * len(panels))
    for axes, (title, rows) in zip(all_axes, panels.items(), strict=True):
        axes.plot(span, span, color=PUBLISHED, linewidth=1)
        for scale in (factor, 1 / factor):
            axes.plot(span, scale * span, "--", color=PUBLISHED, linewidth=0.8, label=f"Factor of {factor:g}")
        for place, label in enumerate(series):
            colour, marker = COLOURS[place % len(COLOURS)], _MARKERS[place % len(_MARKERS)]
            x, y, runout = np.array([row[1:] for row in rows if row[0] == label], float).reshape(-1, 3).T
            shown = np.clip(y, low, high)
            axes.plot(x[shown == y], y[shown == y], marker, color=colour, label=label, clip_on=False)
            axes.plot(x[shown != y], shown[shown != y], marker, color=colour, markerfacecolor="white", clip_on=False)
            axes.plot(1.5 * x[runout > 0], shown[runout > 0], "4", color=colour, markersize=7, clip_on=False)
        _log_both(axes, low, high)
        axes.set_title(title, pad=8)
    caption = "Predicted against observed lives, in cycles. Arrows mark runouts; hollow points lie beyond the scale."
    return finish(all_axes[0], name, caption)


def crack_directions(comparisons: Comparisons) -> Plot:
    panels = new_axes(*[("Test with a crack angle", "Angle of the normal, deg")] * len(comparisons), height=3.0)
    for axes, (label, rows) in zip(panels, comparisons.items(), strict=True):
        seen = [(row, angle) for row in rows if (angle := row.observed.crack_angle) is not None]
        bands = [(x, low - 1, high + 1) for x, (row, _) in enumerate(seen, 1) for low, high in row.predicted.bands]
        axes.vlines(*np.array(bands).reshape(-1, 3).T, color="#9dbbd8", linewidth=3, label="10 % band")
        for right, style, words in ((True, "o", "Observed, within 5° of it"), (False, "x", "Observed, outside")):
            points = [(x, _folded(angle)) for x, (row, angle) in enumerate(seen, 1) if row.direction_right() == right]
            colour = "#111827" if right else FITTED
            axes.plot(*np.array(points).reshape(-1, 2).T, style, color=colour, markersize=3.5, label=words)
        axes.set(title=label, xlim=(0, len(seen) + 1), ylim=(-96, 96), yticks=_ANGLES)
        axes.locator_params(axis="x", integer=True)
    return finish(panels[0], "crack-directions", "Predicted and observed crack directions, in the table's order.")


def torsion_curve(fit: TorsionFit, tests: Sequence[Observation]) -> Plot:
    [axes] = new_axes(("Life, cycles", "Shear strain amplitude, %"))
    used = [(test.cycles, test.history.strain) for test in tests if test.specimen in fit.specimens]
    life, strain = np.array([(n, 100 * np.ptp(tensors[:, 0, 1])) for n, tensors in used if tensors is not None]).T
    span = np.geomspace(life.min(), life.max(), 200)
    axes.plot(life, strain, "o", color=TESTS, label="Failures in pure torsion")
    axes.plot(span, 100 * fit.curve.shear_strain(span), color=FITTED, label="Two segments")
    axes.axvline(fit.curve.kink_life, color=PUBLISHED, linestyle=":", label="Kink")
    log_x(axes, life.min(), life.max())
    log_y(axes, strain.min(), strain.max())
    return finish(axes, "torsion-curve", "Shear strain against life in pure torsion (Zhao and Jiang, Fig. 9).")


def _log_both(axes: Axes, low: float, high: float) -> None:
    log_x(axes, low, high)
    axes.set_yscale("log")
    axes.set_yticks(axes.get_xticks(), [label.get_text() for label in axes.get_xticklabels()])
    axes.set_ylim(low, high)
    axes.minorticks_off()


def _row(panels: int) -> float:
    return 2.6 if panels > 2 else 3.2


def _folded(angle: float) -> float:
    return angle if abs(angle) <= 90 else (angle + 90) % 180 - 90
