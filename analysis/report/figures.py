"""The figures of the report."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from analysis.arrays import FloatArray, floats
from analysis.campaign import Campaign, Recordings
from analysis.fits import CyclicFit, RelaxationFit, StrainLifeFit, WalkerFit
from analysis.fits.selection import Selection
from analysis.fits.strain_life import equivalent_lives
from analysis.fits.walker import walker_tests
from analysis.laws import walker_stress
from analysis.report.canvas import FITTED, OTHER, PUBLISHED, TESTS, Picture, finish, log_y, new_axes
from analysis.results import SpecimenResult


def _plot_tests(axes: Axes, tests: Sequence[SpecimenResult], x: FloatArray, y: FloatArray, used: Sequence[str]) -> None:
    inside = np.isin([test.specimen for test in tests], used)
    axes.plot(x[inside], y[inside], "o", color=TESTS, markersize=5, label="Tests in the fit")
    if not inside.all():
        axes.plot(x[~inside], y[~inside], "o", color=TESTS, markersize=5, fillstyle="none", label="Left out")


def cyclic_curve(campaign: Campaign, fit: CyclicFit) -> Picture:
    [axes] = new_axes(("Strain amplitude, %", "Stress amplitude, MPa"))
    tests = Selection.of(campaign.results).with_stress().only(lambda test: test.strain_amplitude, "no strain")
    strain = np.linspace(0, 1.05 * tests.column("strain_amplitude").max(initial=0.01), 200)
    axes.plot(100 * strain, fit.curve.stress(strain), color=FITTED, label="Fitted")
    if campaign.material and (published := campaign.material.cyclic_curve):
        axes.plot(100 * strain, published.stress(strain), "--", color=PUBLISHED, label="Published")
    _plot_tests(
        axes, tests.kept, 100 * tests.column("strain_amplitude"), tests.column("stress_amplitude"), fit.specimens
    )
    axes.legend(loc="lower right")
    return finish(axes, "Cyclic stress-strain curve through the half-life loops.", campaign.simulated)


def stress_life(campaign: Campaign, fit: WalkerFit) -> Picture:
    [axes] = new_axes(("Life, cycles", "Walker equivalent stress amplitude, MPa"))
    tests = walker_tests(campaign.results)
    lives = tests.column("cycles")
    long = np.geomspace(campaign.n2, 2 * lives.max(), 50)
    axes.plot(long, fit.curve.stress(long), color=FITTED, label="Fitted")
    if campaign.material and (published := campaign.material.strain_life_curve):
        every = np.geomspace(lives.min() / 2, 2 * lives.max(), 200)
        axes.plot(every, published.stress(every), "--", color=PUBLISHED, label="Published")
    equivalent = walker_stress(tests.column("stress_amplitude"), tests.column("mean_stress"), fit.curve.gamma)
    _plot_tests(axes, tests.kept, lives, equivalent, fit.specimens)
    axes.set_xscale("log")
    log_y(axes)
    axes.legend(loc="lower left")
    return finish(axes, "Stress against life, at all mean stresses.", campaign.simulated)


def strain_life(campaign: Campaign, fit: StrainLifeFit) -> Picture:
    [axes] = new_axes(("Walker equivalent life N*w, cycles", "Strain amplitude, %"))
    tests, curve = walker_tests(campaign.results).only(lambda test: test.strain_amplitude, "no strain"), fit.curve
    lives = equivalent_lives(tests, curve.gamma, curve.b, curve.b2, curve.transition_life)
    every = np.geomspace(lives.min() / 2, 2 * lives.max(), 200)
    axes.semilogx(every, 100 * curve.strain(every), color=FITTED, label="Fitted")
    if campaign.material and (published := campaign.material.strain_life_curve):
        axes.plot(every, 100 * published.strain(every), "--", color=PUBLISHED, label="Published")
    _plot_tests(axes, tests.kept, lives, 100 * tests.column("strain_amplitude"), fit.specimens)
    log_y(axes)
    axes.legend(loc="upper right")
    return finish(axes, "Two-segment strain-life curve.", campaign.simulated)


def relaxation(campaign: Campaign, fit: RelaxationFit) -> Picture:
    decay, exponents = new_axes(("Cycle", "Mean stress, MPa"), ("Strain amplitude, %", "Exponent r"), width=10)
    tests = sorted(fit.tests.values(), key=lambda test: test.strain_amplitude)
    for test, colour in zip(tests, colormaps["viridis"](np.linspace(0, 0.85, len(tests))), strict=True):
        decay.semilogx(test.count, test.mean_stress, ".", color=colour, markersize=4)
        decay.plot(test.count, test.initial_mean_stress * test.count**test.r.value, color=colour, linewidth=1)
        exponents.plot(100 * test.strain_amplitude, test.r.value, "o", color=colour, zorder=3)
    strain = np.linspace(0.8 * tests[0].strain_amplitude, 1.03 * tests[-1].strain_amplitude, 200)
    if fit.law:
        exponents.plot(100 * strain, fit.law.exponent(strain), color=FITTED, label="Fitted")
    if campaign.material and (published := campaign.material.relaxation_law):
        exponents.plot(100 * strain, published.exponent(strain), "--", color=PUBLISHED, label="Published")
    if exponents.get_legend_handles_labels()[0]:
        exponents.legend(loc="lower left")
    return finish(decay, "Mean-stress relaxation. A test has one colour in both plots.", campaign.simulated)


def specimen(recordings: Recordings, test: SpecimenResult) -> Picture | None:
    """The first and half-life loops, and the peaks against cycles."""
    cycles, summary = recordings.sampled_cycles(test.specimen), recordings.summary(test.specimen)
    if not len(cycles):
        return None
    loops, peaks = new_axes(("Strain, %", "Stress, MPa"), ("Cycle", "Stress, MPa"), width=10, height=3.2)
    shown = [*recordings.loop_cycles(test.specimen)[:1], summary["half_life"]["loop_cycle"]]
    for cycle, colour in zip(dict.fromkeys(filter(None, shown)), (OTHER, TESTS), strict=False):
        loop = recordings.loop(test.specimen, cycle)
        if loop.strain is not None and loop.stress is not None:
            loops.plot(100 * floats(loop.strain), loop.stress, color=colour, linewidth=1.2, label=f"Cycle {cycle:,}")
    if loops.lines:
        loops.legend(loc="upper left", fontsize=8)
    peaks.semilogx(cycles.cycle, cycles.stress_max, cycles.cycle, cycles.stress_min, color=TESTS, linewidth=1.2)
    peaks.plot(cycles.cycle, cycles.mean_stress, color=OTHER, linewidth=1.2)
    peaks.xaxis.set_major_formatter("{x:,.0f}")
    peaks.minorticks_off()
    if summary["life"]:
        peaks.axvline(summary["life"], color=FITTED, linewidth=0.8, linestyle=":")
    return finish(loops, "First and half-life loops; peak, mean and valley, with the life dotted.", test.simulated)
