"""The section on notched tests: the field, the critical distance against life, and the point method's lives."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from analysis.errors import InsufficientData
from analysis.fits.result import Table
from analysis.laws import BasquinCurve
from analysis.multiaxial.loaded import LoadedTest
from analysis.multiaxial.study import USUAL_POISSON, Study
from analysis.notch import CriticalDistance, NotchField, fatigue_notch_factor, solve_groove
from analysis.notch.field import Mode
from analysis.notch.study import DISTANCES, SYMBOLS, NotchStudy, fit_curve
from analysis.report import plane_figures
from analysis.report.blocks import Block, SmallPrint
from analysis.report.canvas import Plot, finish, log_x, new_axes
from analysis.report.plane_figures import COLOURS

_DEPTH = 10  # root radii


def grooves(study: Study) -> Iterator[Block]:
    poisson = USUAL_POISSON if study.known_poisson is None else study.known_poisson
    plain, plain_remarks = _curves([test for test in study.tests if not test.notched], "plain")
    for groove in dict.fromkeys(test.groove for test in study.tests if test.groove):
        tests = [test for test in study.tests if test.groove == groove]
        notched, remarks = _curves(tests, "notched")
        yield (
            f"A bar of {groove.diameter:g} mm with a {groove.angle:g}° groove: net diameter {groove.net_diameter:g} "
            f"mm, root radius {groove.root_radius:g} mm. Stresses are nominal, on the gross section. Poisson's ratio "
            f"is taken as {poisson:g}."
        )
        found = NotchStudy(solve_groove(groove, poisson), plain, notched)
        yield from notch_findings(found, [test for test in tests if not test.why_no_single_life])
        yield SmallPrint(plain_remarks + remarks)


def notch_findings(
    study: NotchStudy, tests: Sequence[LoadedTest], printed: Mapping[str, CriticalDistance] | None = None
) -> Iterator[Block]:
    yield _field(study.notch)
    header = ("Load", "K_t", "K_t, net section", "K_f at 5e8 cycles", "A of L = A N^b, mm", "b")
    distances = {name: it for name, it in study.distances.items() if not isinstance(it, str)}
    rows = []
    for name, mode in DISTANCES.items():
        both = mode in study.plain and mode in study.notched
        kf = fatigue_notch_factor(study.plain[mode], study.notched[mode]) if both else None
        law = (distances[name].A, distances[name].b) if name in distances else (None, None)
        rows.append((mode, study.notch.kt(mode), study.notch.kt(mode, net=True), kf, *law))
    yield Table("Notch factors and critical distances", header, rows)
    if reasons := [f"{SYMBOLS[name]}: {it}." for name, it in study.distances.items() if isinstance(it, str)]:
        yield SmallPrint(reasons)
    if distances:
        yield _distances(distances, printed or {})
    if distances and study.gives_lives and tests:
        yield from _lives(study, tests, list(distances))


def _curves(tests: Sequence[LoadedTest], kind: str) -> tuple[dict[Mode, BasquinCurve], list[str]]:
    curves, remarks = {}, []
    for mode in DISTANCES.values():
        try:
            curves[mode], basis = fit_curve(tests, mode, what := f"the {kind} {mode} curve")
            law = f"{float(curves[mode].stress(1)):.4g} N^{curves[mode].b:.3g} MPa"
            remarks.append(f"Fitted to {basis}: {what}, {law}.")
        except InsufficientData as error:
            remarks.append(f"Not fitted: {error}.")
    return curves, remarks


def _field(field: NotchField) -> Plot:
    [axes] = new_axes(("Depth below the root, mm", "Stress over the nominal stress"))
    deepest = min(_DEPTH * field.groove.root_radius, field.depth[-1]) if field.groove else field.depth[-1]
    depths = np.linspace(0, deepest, 300)
    for name, colour in zip(field.components, COLOURS, strict=False):
        label = "Shear, in torsion" if name == "shear" else f"{name.title()}, in tension"
        axes.plot(depths, field.at(name, depths), color=colour, label=label)
    axes.set_xlim(0, deepest)
    return finish(axes, "notch-field", "The elastic stresses below the root of the groove.")


def _distances(distances: Mapping[str, CriticalDistance], printed: Mapping[str, CriticalDistance]) -> Plot:
    [axes] = new_axes(("Life, cycles", "Critical distance, mm"))
    for (name, law), colour in zip(distances.items(), COLOURS, strict=False):
        axes.plot(law.lives, law.distances, "o", color=colour, markersize=3, label=f"{SYMBOLS[name]} at each life")
        axes.plot(law.lives, law.at(law.lives), color=colour, label=f"{SYMBOLS[name]} = A N^b")
        if name in printed:
            axes.plot(law.lives, printed[name].at(law.lives), "--", color=colour, label=f"{SYMBOLS[name]}, published")
        log_x(axes, law.lives[0], law.lives[-1])
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    return finish(axes, "critical-distance", "The critical distance against life (Sá et al., Eq. 2).")


def _lives(study: NotchStudy, tests: Sequence[LoadedTest], names: Sequence[str]) -> Iterator[Block]:
    points: dict[str, list[tuple[str, float, float, bool]]] = {f"With {SYMBOLS[name]}": [] for name in names}
    rows, remarks = [], []
    for test in tests:
        load, lives = test.steps[0].nominal, list[float | None]()
        estimates = study.life(load)
        for name, panel in zip(names, points.values(), strict=True):
            if isinstance(found := estimates[name], str):
                remarks.append(f"{test.specimen}, {SYMBOLS[name]}: {found}.")
            else:
                panel.append((test.path, test.cycles, found.life, test.status != "failed"))
                remarks += [f"{test.specimen}, {SYMBOLS[name]}: {warning}" for warning in found.warnings]
            lives.append(None if isinstance(found, str) else found.life)
        rows.append((test.specimen, test.status, load.stress, load.shear_stress, test.cycles, *lives))
    if any(points.values()):
        yield plane_figures.lives("notched-lives", points, 4)
    header = ("Specimen", "Status", "Amplitude, MPa", "Shear, MPa", "Observed", *points)
    yield Table("Lives by the point method, in cycles", header, rows)
    yield SmallPrint(remarks)
