"""The sections on axial-torsion tests."""

from collections.abc import Iterator, Mapping, Sequence

from analysis.errors import InsufficientData
from analysis.fits.result import Table
from analysis.multiaxial import DamageSum, Observation, TorsionFit, compare, damage_sum, zhao_jiang
from analysis.multiaxial.study import Calibration, Study, is_shipped
from analysis.report import plane_figures as figures
from analysis.report.blocks import Block, SmallPrint, constants, findings
from analysis.report.plane_figures import Comparisons


def critical_planes(study: Study) -> Iterator[Block]:
    """Each criterion is fitted to the tests. Where it cannot be, only 7075-T651 has a shipped one to fall back on."""
    elasticity = study.elasticity
    tests = study.observations(elasticity)
    if tests:
        yield figures.load_paths(tests)
    calibrations, remarks = [], []
    for name in zhao_jiang.CRITERIA:
        try:
            calibrations.append(study.calibrate(name))
        except InsufficientData as error:
            remarks.append(f"{name} is not fitted to these tests: {error}.")
            calibrations += [Calibration.shipped(name)] if is_shipped(study.material) else []
    if not calibrations:
        raise InsufficientData(" ".join(remarks).removesuffix("."))
    yield from calibration_tables(calibrations)
    criteria = {each.fit.criterion.label: each.fit.criterion for each in calibrations}
    remarks += dict.fromkeys(warning for test in tests for warning in test.history.warnings)
    yield SmallPrint(remarks)
    if tests:
        yield from predictions({label: compare(tests, criterion) for label, criterion in criteria.items()})
    if stepped := [test for test in study.tests if len(test.steps) > 1 and not (test.notched or test.unfit)]:
        steps = {test.specimen: [(step.history(elasticity), step.cycles) for step in test.steps] for test in stepped}
        yield damage_sums({label: {s: damage_sum(steps[s], it) for s in steps} for label, it in criteria.items()})


def torsion(study: Study) -> Iterator[Block]:
    fit = study.fit("torsion")
    assert isinstance(fit, TorsionFit)
    yield from torsion_findings(fit, study.observations(study.elasticity))


def torsion_findings(fit: TorsionFit, tests: Sequence[Observation]) -> Iterator[Block]:
    yield figures.torsion_curve(fit, tests)
    yield from findings(fit, "Each segment: (Δγ/2 − γ0)^ξ N = C")


def calibration_tables(calibrations: Sequence[Calibration]) -> Iterator[Block]:
    for each in calibrations:
        yield constants(each.fit, str(each))
        if each.fit.warnings:
            yield SmallPrint(each.fit.warnings)


def predictions(comparisons: Comparisons) -> Iterator[Block]:
    yield figures.damage_by_angle(comparisons)
    points = {
        label: [(row.observed.path, row.observed.cycles, row.predicted.life, row.observed.runout) for row in rows]
        for label, rows in comparisons.items()
    }
    yield figures.lives("multiaxial-lives", points, 5)
    tests = [row.observed for row in next(iter(comparisons.values()))]
    cracks = sum(test.crack_angle is not None for test in tests)
    yield figures.crack_directions(comparisons) if cracks else "No test has a crack angle; rig crack adds one."
    yield Table(
        "Predictions that agree. Tests under a single load may be among those fitted",
        ("Criterion", f"Lives within a factor of 5, of {len(tests)}", f"Crack directions, of {cracks}"),
        [
            (label, sum(row.life_within() for row in rows), sum(bool(row.direction_right()) for row in rows))
            for label, rows in comparisons.items()
        ],
    )
    yield Table(
        "Observed and predicted lives, in cycles",
        ("Specimen", "Path", "Crack, deg", "Observed", *comparisons),
        [
            (
                test.specimen + " (unbroken)" * test.runout,
                test.path,
                test.crack_angle,
                test.cycles,
                *(rows[place].predicted.life for rows in comparisons.values()),
            )
            for place, test in enumerate(tests)
        ],
    )


def damage_sums(sums: Mapping[str, Mapping[str, DamageSum]]) -> Table:
    """`sums` are by the criterion's label, and then by specimen."""
    rows: list[Sequence[str | float]] = [
        (name, " + ".join(f"{n:,.0f}" for n in found.cycles), *(each[name].total for each in sums.values()))
        for name, found in next(iter(sums.values())).items()
    ]
    return Table("Damage sums of tests in steps; failure is expected at 1", ("Specimen", "Cycles", *sums), rows)
