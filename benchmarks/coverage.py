"""How often the 95 % intervals hold the truth, over seeded synthetic campaigns.

Run as `python -m benchmarks.coverage [CAMPAIGNS]`. With 500, chance alone moves a figure by about one point. A design
life promises at least its confidence, so only the lower end of the target binds it.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

import numpy as np
from scipy.special import ndtri

from analysis.campaign import Campaign
from analysis.fits import Fit, SNFit, fit_basquin, fit_random_limit, fit_two_slope, fit_walker
from analysis.fits.sn.random_limit import RandomLimitCurve
from analysis.laws import BasquinCurve, WalkerCurve
from analysis.prediction import fitted_model, predict_life
from analysis.results import SpecimenResult

TARGET = (0.92, 0.98)
WALKER = WalkerCurve(2780, -0.2, 0.48)
LINE = BasquinCurve(1200, -0.12)
LIMIT = RandomLimitCurve(37.18, -5.1, 0.289, 5.366, 0.031)
SCATTER, SHAPE = 0.2, 2.5
Checks = Iterator[tuple[str, bool]]


def stopped_at(stress: np.ndarray, life: np.ndarray, runout: float) -> list[SpecimenResult]:
    return [
        SpecimenResult(str(number), min(n, runout), "failed" if n < runout else "runout", s, 0)
        for number, (s, n) in enumerate(zip(stress.tolist(), life.tolist(), strict=True))
    ]


def constants(fit: Fit, truth: Mapping[str, float]) -> Checks:
    for name, value in truth.items():
        yield name, fit.parameters[name].low <= value <= fit.parameters[name].high


def lives(fit: SNFit, stress: float, tenth: float, another: float) -> Checks:
    """`tenth` is the true life that 90 % outlast, and `another` that of one more specimen."""
    low, high = fit.curve.life_interval(stress)
    yield "one more life", bool(low <= another <= high)
    yield "design life, 90 % survival", bool(fit.curve.design_life(stress, 0.9, 0.95) <= tenth)


def walker(random: np.random.Generator) -> Checks:
    """12 tests at three mean stresses."""

    def life(amplitude: float, mean: float) -> float:
        return float(WALKER.life(amplitude, mean) * 10 ** random.normal(0, 0.1))

    loads = [(amplitude, mean) for amplitude in (150, 180, 210, 240) for mean in (0, 100, 250)]
    tests = [SpecimenResult(f"{a}/{m}", life(a, m), "failed", a, m) for a, m in loads]
    yield from constants(fit_walker(tests), vars(WALKER))
    predicted = predict_life(fitted_model(Campaign("", tests)), stress=200, mean_stress=150)
    yield "one more life", predicted.low <= life(200, 150) <= predicted.high


def lognormal(random: np.random.Generator) -> Checks:
    """20 tests at five levels, of which about a quarter run out."""
    stress = np.repeat([195.0, 212, 240, 280, 320], 4)
    life = LINE.life([*stress, 240]) * 10 ** random.normal(0, SCATTER, 21)
    fit = fit_basquin(stopped_at(stress, life[:-1], 1e6))
    yield from constants(fit, vars(LINE) | {"scatter": SCATTER})
    yield from lives(fit, 240, float(LINE.life(240) * 10 ** (SCATTER * ndtri(0.1))), life[-1])


def weibull(random: np.random.Generator) -> Checks:
    """The same with Weibull lives."""
    stress = np.repeat([195.0, 212, 240, 280, 320], 4)
    life = LINE.life([*stress, 240]) * random.weibull(SHAPE, 21) / np.log(2) ** (1 / SHAPE)
    fit = fit_basquin(stopped_at(stress, life[:-1], 1e6), "weibull")
    yield from constants(fit, vars(LINE) | {"shape": SHAPE})
    yield from lives(fit, 240, float(LINE.life(240) * (np.log(0.9) / np.log(0.5)) ** (1 / SHAPE)), life[-1])


def two_slope(random: np.random.Generator) -> Checks:
    """32 tests at eight levels, with a knee at 300 MPa."""
    stress = np.repeat([245.0, 260, 275, 290, 330, 380, 440, 500], 4)
    at = np.append(stress, 275)
    median = 3e5 * (at / 300) ** np.where(at > 300, -5, -16)
    life = median * 10 ** random.normal(0, 0.12, 33)
    fit = fit_two_slope(stopped_at(stress, life[:-1], 7e6))
    yield from constants(fit, {"b": -1 / 16, "b2": -1 / 5, "knee_stress": 300, "knee_life": 3e5, "scatter": 0.12})
    yield from lives(fit, 275, float(median[-1] * 10 ** (0.12 * ndtri(0.1))), life[-1])


def random_limit(random: np.random.Generator) -> Checks:
    """60 tests at five levels, about the curve of Pascual and Meeker's laminate."""
    stress = np.repeat([270.0, 280, 300, 340, 380], 12)
    excess = np.append(stress, 300) - np.exp(random.normal(LIMIT.mu_gamma, LIMIT.sigma_gamma, 61))
    life = np.exp(LIMIT.beta0 + LIMIT.beta1 * np.log(excess) + random.normal(0, LIMIT.sigma, 61))
    fit = fit_random_limit(stopped_at(stress, life[:-1], 2e7))
    yield from constants(fit, {name: value for name, value in vars(LIMIT).items() if name in fit.parameters})
    yield from lives(fit, 300, float(LIMIT.life(300, 0.9)), life[-1])


STUDIES: dict[str, Callable[[np.random.Generator], Checks]] = {
    "walker": walker,
    "basquin": lognormal,
    "weibull": weibull,
    "two-slope": two_slope,
    "random-limit": random_limit,
}


def coverage(model: str, campaigns: int) -> dict[str, float]:
    random, held = np.random.default_rng(0), defaultdict(list)
    for _ in range(campaigns):
        for name, covered in STUDIES[model](random):
            held[name].append(covered)
    return {name: float(np.mean(outcomes)) for name, outcomes in held.items()}


def on_target(name: str, share: float) -> bool:
    return share >= TARGET[0] and (share <= TARGET[1] or name.startswith("design life"))


def main(campaigns: int = 500) -> None:
    print(f"Coverage over {campaigns} campaigns; the target is {100 * TARGET[0]:g} to {100 * TARGET[1]:g} %")
    for model in STUDIES:
        for name, share in coverage(model, campaigns).items():
            verdict = "met" if on_target(name, share) else "MISSED"
            print(f"{model:<14}{name:<28}{100 * share:5.1f} %  {verdict}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
