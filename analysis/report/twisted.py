"""What a specimen's page gains if it was twisted."""

from collections.abc import Mapping

import numpy as np

from analysis.arrays import FloatArray, floats
from analysis.loops.cycles import Cycles, Signals
from analysis.report.canvas import OTHER, TESTS, Plot, finish, log_x, new_axes

_MOST_POINTS = 600


def torsion_plot(specimen: str, loops: Mapping[int, Signals], cycles: Cycles) -> Plot:
    shear, path, peaks, phase = panels = new_axes(
        ("Shear strain, %", "Shear stress, MPa"),
        ("Axial stress, MPa", "Shear stress, MPa"),
        ("Cycle", "Shear peak and valley, MPa"),
        ("Cycle", "Measured phase, deg"),
        height=2.4,
    )
    for (number, loop), colour in zip(loops.items(), (OTHER, TESTS), strict=False):
        if loop.shear_stress is not None:
            axial = 0 * loop.shear_stress if loop.stress is None else loop.stress
            path.plot(axial, loop.shear_stress, color=colour, linewidth=1.1, label=f"Cycle {number:,}")
            if loop.shear_strain is not None:
                shear.plot(100 * loop.shear_strain, loop.shear_stress, color=colour, linewidth=1.1)
    if path.lines:  # one scale, so that the noise of an axis at rest does not fill the panel
        most = max(np.abs([*path.get_xlim(), *path.get_ylim()]))
        path.set(xlim=(-most, most), ylim=(-most, most))
    trends = (peaks, cycles.shear_stress_max), (peaks, cycles.shear_stress_min), (phase, _unwrapped(cycles.shear_phase))
    for axes, values in trends:
        if len(known := np.flatnonzero(np.isfinite(values))):
            known = np.union1d(known[:: len(known) // _MOST_POINTS + 1], known[-1:])
            axes.plot(np.maximum(cycles.cycle[known], 1), values[known], ".-", color="#111827", lw=1, markersize=2)
        log_x(axes, max(cycles.cycle[0], 1), max(cycles.cycle[-1], 1) * 1.05, 7)
    low, high = phase.get_ylim()
    phase.set_ylim(low - 2, high + 2)
    for axes in panels:
        if not axes.lines:
            axes.text(0.5, 0.5, "not measured", transform=axes.transAxes, ha="center", va="center")
            axes.tick_params(labelleft=False, labelbottom=False)
    caption = "The shear loops and the load path; shear peaks and the measured phase against cycles."
    return finish(shear, f"specimen-{specimen}-torsion", caption)


def _unwrapped(phase: FloatArray) -> FloatArray:
    """Round the first measured phase, so that one near 180° does not jump by a turn."""
    first = next(iter(phase[np.isfinite(phase)]), 0.0)
    return floats((phase - first + 180) % 360 - 180 + first)
