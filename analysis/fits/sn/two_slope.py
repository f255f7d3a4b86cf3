"""Two straight S-N lines that meet at a fitted knee."""

from collections.abc import Iterable

import numpy as np
from scipy.optimize import minimize_scalar

from analysis.errors import InsufficientData
from analysis.fits.outliers import find_outliers, outlier_warnings
from analysis.fits.result import Estimate
from analysis.fits.sn.curves import LineCurve, SNFit, line_rows
from analysis.fits.sn.likelihood import CensoredRegression, regress_censored
from analysis.fits.sn.lines import LN_10
from analysis.fits.sn.profile import allowed_drop
from analysis.fits.sn.series import select_series
from analysis.results import SpecimenResult

_TRIAL_KNEES = 60


def fit_two_slope(results: Iterable[SpecimenResult], ratio: float | None = None) -> SNFit:
    """Lognormal lives about two lines, by maximum likelihood with runouts as censored lives. MPa and cycles.

    `sigma_f` and `b` hold below `knee_stress`, and `sigma_f2` and `b2` above it, at short lives. Each line has failures
    at two levels or more. The interval of the knee's stress is that of its profile likelihood.
    """
    series = select_series(results, ratio)
    series.require(7, 4, "the two-slope curve")
    log_life, tests = np.log(series.cycles), series.tests
    levels = np.unique(series.levels[series.failed])
    lowest = series.stress[series.failed & (series.levels == levels[1])].min() * (1 + 1e-9)
    highest = series.stress[series.failed & (series.levels == levels[-2])].max() * (1 - 1e-9)

    def at(knee: float) -> CensoredRegression:
        return regress_censored(line_rows(series.stress, knee), log_life, series.failed, held=1)

    trials = np.geomspace(lowest, highest, _TRIAL_KNEES)
    profile = np.array([at(knee).log_likelihood for knee in trials])
    best = int(np.argmax(profile))
    around = trials[max(best - 1, 0) : best + 2]
    search = minimize_scalar(lambda knee: -at(knee).log_likelihood, bounds=(around[0], around[-1]), method="bounded")
    knee = float(search.x if -search.fun > profile[best] else trials[best])
    found = at(knee)
    lines = found.median
    if lines.coefficients[1:3].max() > -1e-6:
        raise InsufficientData("life does not fall as stress rises on one side of the knee; add tests, or fit one line")

    likely = np.flatnonzero(profile >= found.log_likelihood - allowed_drop(found.count, 4)).tolist() or [best]
    ends = trials[max(likely[0] - 1, 0)], trials[min(likely[-1] + 1, len(trials) - 1)]
    turn = lines.derive(lambda m: m[1] - m[2])
    bent = not turn.low <= 0 <= turn.high
    # The life at the knee is as uncertain as the lines, or as the place of the knee along them.
    along = np.sort(LineCurve(found, knee).life(ends))
    knee_life = lines.derive(lambda m: m[3], "cycles", log=True)
    parameters = {
        "sigma_f": lines.derive(lambda m: np.log(knee) - (m[3] + np.log(2)) / m[2], "MPa", log=True),
        "b": lines.derive(lambda m: 1 / m[2]),
        "sigma_f2": lines.derive(lambda m: np.log(knee) - (m[3] + m[0] + np.log(2)) / m[1], "MPa", log=True),
        "b2": lines.derive(lambda m: 1 / m[1]),
        "knee_stress": Estimate(knee, float(ends[0]), float(ends[1]), "MPa"),
        "knee_life": Estimate(
            knee_life.value, min(knee_life.low, float(along[0])), max(knee_life.high, float(along[1])), "cycles"
        ),
        "scatter": found.scale_estimate(1 / LN_10),
    }
    standardised = found.standardised(line_rows(series.stress, knee), log_life, series.failed)
    outliers = find_outliers(tests.specimens, standardised, found.freedom)
    warnings = tests.warnings + outlier_warnings(outliers)
    if not bent:
        warnings += ("The two slopes cannot be told apart: the data may hold one line.",)
    if likely[0] == 0 or likely[-1] == len(trials) - 1:
        warnings += ("The knee's interval ends where two levels are left for a line; it may lie further out.",)
    common = "two-slope", parameters, tests.specimens, tests.excluded, warnings
    return SNFit(*common, LineCurve(found, knee), series, found.log_likelihood, 5, outliers=outliers)
