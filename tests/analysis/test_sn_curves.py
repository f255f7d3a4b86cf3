from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from analysis import InputError, InsufficientData
from analysis.fits import compare_curves, fit_basquin, fit_least_squares, fit_random_limit, fit_two_slope
from analysis.fits.sn.limit_integral import limit_terms
from analysis.readers import read_results
from analysis.results import SpecimenResult
from benchmarks.coverage import LIMIT, LINE, coverage, on_target, stopped_at
from tests.support import ZHAO, shared_data

STRESS = np.repeat([195.0, 212, 240, 280, 320], 6)
CENSORED = (fit_basquin, lambda tests: fit_basquin(tests, "weibull"), fit_two_slope, fit_random_limit)


def straight(seed=0, runout=1e6, scatter=0.2):
    return stopped_at(STRESS, LINE.life(STRESS) * 10 ** np.random.default_rng(seed).normal(0, scatter, 30), runout)


def with_limit(seed=0):
    random, stress = np.random.default_rng(seed), np.repeat([235.0, 250, 270, 300, 340, 400, 480], 8)
    excess = np.maximum(stress - np.exp(random.normal(LIMIT.mu_gamma, LIMIT.sigma_gamma, 56)), 1e-9)
    return stopped_at(stress, np.exp(LIMIT.beta0 + LIMIT.beta1 * np.log(excess) + random.normal(0, 0.29, 56)), 1e9)


def kneed():
    stress = np.repeat([245.0, 260, 275, 290, 330, 380, 440, 500], 5)
    median = 3e5 * (stress / 300) ** np.where(stress > 300, -4, -18)
    return stopped_at(stress, median * 10 ** np.random.default_rng(0).normal(0, 0.05, 40), 1e7)


def values(document):
    return {name: estimate["value"] for name, estimate in document["parameters"].items()}


def test_pascual_and_meekers_estimates(rig):
    """Their lives are in kilocycles."""
    laminate = shared_data("labs/tables/LaminatePanel.csv")
    fit = rig.json("fit", "random-limit", laminate)
    found = values(fit) | {"beta0": values(fit)["beta0"] - np.log(1000)}
    printed = {"beta0": 30.272, "beta1": -5.100, "sigma": 0.289, "mu_gamma": 5.366, "sigma_gamma": 0.031}
    assert {name: round(found[name], 3) for name in printed} == printed
    assert (round(fit["log_likelihood"], 3), fit["used"], fit["runouts"]) == (-86.221, 125, 10)

    line = values(rig.json("fit", "basquin", laminate))
    assert round((line["intercept"] - 3) * np.log(10), 3) == 99.358
    assert (round(line["slope"], 3), round(line["scatter"] * np.log(10), 4)) == (-16.051, 0.5225)
    assert rig.json("fit", "s-n", laminate)["supported"] == "random-limit"
    assert rig.json("fit", "least-squares", laminate)["lack_of_fit"]["p"] < 0.05


def test_the_censored_line_of_pylifes_tests(rig):
    line = values(rig.json("fit", "basquin", shared_data("labs/tables/fatigue-data-plain.csv"), "--runout-at", "1e7"))
    assert (round(line["intercept"], 3), round(line["slope"], 3), round(line["scatter"], 4)) == (
        66.217,
        -24.075,
        0.5526,
    )
    other = shared_data("labs/tables/test-data.csv")
    assert rig.json("fit", "s-n", other, "--runout-at", "1e7", "--column", "stress=load:MPa")["runouts"] == 18


@pytest.mark.parametrize(
    ("flag", "expected"), [("--min-life", (33, 2330.8, -0.19181)), ("--max-life", (29, 768.4, -0.06307))]
)
def test_fully_reversed_lines_of_real_tests(rig, flag, expected):
    fit = rig.json("fit", "least-squares", ZHAO, flag, 2000)
    assert (fit["used"], round(values(fit)["sigma_f"], 1), round(values(fit)["b"], 5)) == expected


@pytest.mark.parametrize(("name", "errors"), [("lognormal", stats.norm), ("weibull", stats.gumbel_l)])
def test_the_line_is_the_maximum_of_its_likelihood(name, errors):
    fit = fit_basquin(straight(), name)
    x, y, failed = np.log(fit.series.stress / 240), np.log(fit.series.cycles), fit.series.failed

    def loss(p):
        lives = errors(p[0] + p[1] * x, np.exp(p[2]))
        return -np.where(failed, lives.logpdf(y), lives.logsf(y)).sum()

    best = optimize.minimize(loss, [12, -8, 0])
    assert 0 < failed.sum() < 30 and fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    assert fit.curve.life(240, 0.9) == pytest.approx(np.exp(errors(best.x[0], np.exp(best.x[2])).ppf(0.1)), rel=1e-4)
    assert fit.curve.life(fit.parameters["sigma_f"].value) == pytest.approx(0.5)


def test_without_runouts_the_intervals_are_the_textbooks():
    tests = straight(runout=np.inf)
    fit = fit_least_squares(tests)
    x, y = np.log(STRESS), np.log(fit.series.cycles)
    line, at = stats.linregress(x, y), np.log(200)
    s = np.sqrt(np.sum((y - line.intercept - line.slope * x) ** 2) / 28)
    leverage, centre = 1 / 30 + (at - x.mean()) ** 2 / x.var() / 30, line.intercept + line.slope * at
    t, k = stats.t.ppf(0.975, 28), stats.nct.ppf(0.95, 28, stats.norm.ppf(0.99) / np.sqrt(leverage)) * np.sqrt(leverage)
    assert fit_basquin(tests).parameters["slope"].high == pytest.approx(line.slope + t * line.stderr)
    assert fit.parameters["scatter"].value == pytest.approx(s / np.log(10))
    assert np.log(fit.curve.life_interval(200)[1]) == pytest.approx(centre + t * s * np.sqrt(1 + leverage))
    assert np.log(fit.band(200)[0]) == pytest.approx(centre - s * np.sqrt(2 * stats.f.ppf(0.95, 2, 28) * leverage))
    assert np.log(fit.curve.design_life(200, 0.99, 0.95)) == pytest.approx(centre - k * s)
    pure = np.sum(y.reshape(5, 6).var(axis=1) * 6)
    assert pytest.approx((28 * s**2 - pure) / 3 / (pure / 25)) == fit.lack_of_fit.F


@pytest.mark.parametrize("model", ["basquin", "weibull"])
def test_censored_intervals_cover_the_truth(model):
    assert all(on_target(name, share) for name, share in coverage(model, 500).items())


@pytest.mark.parametrize("fit", CENSORED)
def test_a_runout_far_below_the_rest_barely_moves_a_fit(fit):
    tests = with_limit()
    before, after = fit(tests), fit([*tests, SpecimenResult("far", 1e7, "runout", 60, 0)])
    assert after.used == before.used + 1
    for name, estimate in before.parameters.items():
        assert after.parameters[name].value == pytest.approx(estimate.value, rel=1e-3), name


@pytest.mark.parametrize("fit", [*CENSORED, fit_least_squares, compare_curves])
def test_what_is_missing_is_named(fit):
    with pytest.raises(InsufficientData, match="stress levels, and has 1"):
        fit([test for test in straight() if test.stress_amplitude == 280])
    with pytest.raises(InsufficientData, match="needs failures, and has only runouts"):
        fit(straight(runout=10))
    with pytest.raises(InsufficientData, match="has 0"):
        fit([])
    with pytest.raises(InsufficientData, match="life does not fall"):
        fit([replace(test, cycles=1e12 / test.cycles) for test in straight(runout=np.inf)])


@settings(max_examples=25)
@given(st.floats(-4, 0), st.floats(-6, -1.5), st.floats(230, 400), st.floats(-2, 2), st.booleans())
def test_the_limit_integral_and_its_derivatives(log_sigma, log_spread, stress, deviation, failed):
    at = np.array([37.0, -5, log_sigma, np.log(214), log_spread])
    life = 37 - 5 * np.log(stress - 214) + deviation * np.exp(log_sigma)

    def terms(constants):
        return limit_terms(constants, np.log([stress]), np.array([life]), np.array([failed]))

    def integrand(z):
        """Over the life's error, where the product integrates over the limit."""
        excess = np.exp((37 + np.exp(log_sigma) * z - life) / 5)
        limit = np.maximum(stress - excess, 1e-9)
        u = (np.log(limit) - at[3]) / np.exp(log_spread)
        density = stats.norm.pdf(u) / np.exp(log_spread) * excess / limit / 5
        return stats.norm.pdf(z) * (density if failed else stats.norm.sf(u))

    z = np.linspace(-9, 9, 20_001)
    value, score, hessian = terms(at)
    assert value[0] == pytest.approx(np.log(integrate.trapezoid(integrand(z), z)), abs=1e-5)
    for index, step in enumerate(1e-7 * np.eye(5)):
        above, below = terms(at + step), terms(at - step)
        assert (above[0] - below[0])[0] / 2e-7 == pytest.approx(score[0, index], rel=1e-3, abs=1e-3)
        assert (above[1] - below[1])[0] / 2e-7 == pytest.approx(hessian[index], abs=2e-3 * np.abs(hessian).max() + 1e-3)


def test_the_comparison_finds_each_true_curve():
    assert compare_curves(straight()).supported in ("basquin", "weibull")
    limited, bent = compare_curves(with_limit()), compare_curves(kneed())
    assert limited.supported == "random-limit" and bent.supported == "two-slope"
    assert limited.parameters["fatigue_limit"].low < 214 < limited.parameters["fatigue_limit"].high
    assert np.isinf(limited.curve.life(150)) and np.isfinite(limited.curve.life(250))
    assert bent.parameters["knee_stress"].value == pytest.approx(300, abs=4)
    assert (bent.parameters["b"].value, bent.parameters["b2"].value) == pytest.approx((-1 / 18, -1 / 4), rel=0.06)
    assert "do not follow a straight line" in fit_least_squares(kneed()).warnings[-1]


@pytest.mark.parametrize("fit", CENSORED)
def test_a_design_curve_falls_with_survival_and_with_confidence(fit):
    found = fit(with_limit())
    curve = found.curve
    assert (
        curve.design_life(300, 0.99, 0.95) < curve.design_life(300, 0.9, 0.95) < curve.life(300, 0.9) < curve.life(300)
    )
    row = found.design(0.9, 0.95).strengths[2]
    assert curve.design_life(row.design_stress, 0.9, 0.95) == pytest.approx(row.life, rel=1e-3)
    with pytest.raises(InputError, match="survival"):
        curve.life(300, 90)


@pytest.mark.parametrize("fit", [*CENSORED, compare_curves])
def test_lives_without_scatter_are_fitted(fit):
    assert fit(straight(scatter=0)).curve.life(260) == pytest.approx(LINE.life(260), rel=0.01)


def test_an_outlier_is_flagged_and_dropped_only_on_request(rig, tmp_path):
    tests, table = straight(runout=np.inf, scatter=0.1), tmp_path / "tests.csv"
    assert fit_basquin(tests).outliers == ()
    rows = (f"S{n},{t.stress_amplitude},{t.cycles / (30 if n == 14 else 1):.0f}" for n, t in enumerate(tests))
    table.write_text("specimen,stress_amplitude [MPa],cycles\n" + "\n".join(rows))
    kept, dropped = rig.json("fit", "basquin", table), rig.json("fit", "basquin", table, "--exclude", "S14")
    assert (kept["used"], kept["outliers"]) == (30, ["S14"]) and "S14" in kept["warnings"][-1]
    assert dropped["excluded"] == [{"specimen": "S14", "reason": "on request"}] and dropped["outliers"] == []
    assert "no specimen 'S99'" in rig.error("fit", "basquin", table, "--exclude", "S99")
    design = rig.json("fit", "weibull", table, "--survival", "99 %", "--confidence", "0.9")["design"]
    assert (design["survival"], design["confidence"], len(design["lives"])) == (0.99, 0.9, 5)
    assert "between 0 and 100 %" in rig.error("fit", "basquin", table, "--survival", "90")
    assert "does nothing for walker" in rig.error("fit", "walker", table, "--survival", "0.9")


def test_a_curve_takes_tests_of_one_condition():
    real = read_results(ZHAO)
    assert (fit_basquin(real).used, fit_basquin(real, ratio=0).used) == (67, 19)
    for mean, condition in ((lambda s: s * 11 / 9, "R = 0.10"), (lambda s: s + 150, "a constant minimum stress")):
        fit = fit_basquin([replace(test, mean_stress=mean(test.stress_amplitude)) for test in straight()])
        assert (fit.used, fit.series.condition) == (30, condition)
    with pytest.raises(InsufficientData, match="--ratio"):
        fit_basquin([replace(test, mean_stress=100 + 200 * (n % 2)) for n, test in enumerate(straight())])
