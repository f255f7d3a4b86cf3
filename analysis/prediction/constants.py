"""Life models, from a material's published constants or from the fits to a campaign."""

from dataclasses import replace

import numpy as np

from analysis.arrays import FloatArray
from analysis.campaign import Campaign
from analysis.errors import InputError, InsufficientData, suggest
from analysis.fits import CoffinMansonFit, CyclicFit, Fit, RelaxationFit, SNComparison, SNFit, StrainLifeFit, WalkerFit
from analysis.fits.power_law import power_law
from analysis.fits.selection import NO_MEANS, SIMULATED, Selection
from analysis.fits.sn.series import FULLY_REVERSED
from analysis.fits.strain_life import regress_short_lives
from analysis.fits.three_parameter import ThreeParameterFit
from analysis.fits.walker import walker_tests
from analysis.laws import BasquinCurve, transition_life
from analysis.materials import Material
from analysis.mean_stress import named_equation
from analysis.prediction.model import LifeModel, Load
from analysis.prediction.scatter import CurveScatter, PublishedScatter, ResidualScatter, Segment, at_few_stresses

_DOWLING = {"stress": "walker", "strain": "strain-life"}
_FALLBACK = {"stress": "basquin", "strain": "coffin-manson"}
_OTHERS = ("three-parameter", "least-squares", "weibull", "two-slope", "random-limit", "s-n")


def published_model(
    material: Material, load: Load = "stress", equation: str | None = None, name: str | None = None
) -> LifeModel:
    """The two-segment curve of a material: `name` is walker (in stress) or strain-life, by default that of `load`."""
    name = name or _DOWLING[load]
    if name not in _DOWLING.values():
        raise InputError(f"published constants give the models walker and strain-life; '{name}' needs tests to fit")
    if (curve := material.strain_life_curve) is None:
        raise InputError(f"material '{material.name}' has no modulus and [strain_life] table; add them, or give tests")
    origin, tensile, tested = f"the constants of {material.name}", material.tensile, material.tested
    if name == "walker":
        model = _stress_lines(origin, BasquinCurve(curve.sigma_f, curve.b), BasquinCurve(curve.sigma_f2, curve.b2))
    else:
        model = LifeModel(name, origin, "strain", curve.life, curve.exponent)
    equation = equation or "walker"
    constants = {"goodman": tensile.ultimate_strength, "morrow-fracture": tensile.fracture_strength}
    ranges = {}
    if tested.longest_life:
        ranges["life"] = -np.inf, tested.longest_life
    if tested.least_mean_stress is not None:
        ranges["mean stress"] = tested.least_mean_stress, np.inf
    s_z = tested.stress_deviation.get(equation)
    return replace(
        model,
        equation_name=equation,
        equation=named_equation(equation, constants | {"morrow-intercept": curve.sigma_f, "walker": curve.gamma}),
        cyclic=material.cyclic_curve,
        monotonic=material.monotonic_curve,
        relaxation=material.relaxation_law,
        ultimate_strength=tensile.ultimate_strength,
        scatter=PublishedScatter(s_z, curve.b) if s_z else None,
        tested=ranges,
        warnings=() if s_z and ranges else ("The material states no scatter or no tested range: see its [tested].",),
    )


def fitted_model(
    campaign: Campaign, load: Load = "stress", equation: str | None = None, name: str | None = None
) -> LifeModel:
    """The model `name` fitted to a campaign; by default Dowling's for `load`, or one for a single stress ratio.

    The mean-stress `equation` is by default Walker's where gamma was fitted, and otherwise SWT.
    """
    fit, warnings = _choose_fit(campaign, load, name)
    chosen = set(fit.specimens)
    tests = Selection(tuple(test for test in campaign.results if test.specimen in chosen and not test.unfit))
    model = _curve_of(campaign, fit, tests)
    fitted = {key: estimate.value for key, estimate in fit.parameters.items()}
    if not model.condition:
        equation = equation or ("walker" if "gamma" in fitted else "swt")
        walker = campaign.fit_if_possible("walker") if equation == "walker" else None
        constants = {
            "goodman": campaign.tensile_property("ultimate_strength"),
            "morrow-fracture": campaign.tensile_property("fracture_strength"),
            "morrow-intercept": fitted.get("sigma_f"),
            "walker": walker.parameters["gamma"].value if walker else None,
        }
        model = replace(model, equation_name=equation, equation=named_equation(equation, constants))
    elif equation:
        raise InputError(f"the {fit.model} curve holds for {model.condition} alone, so it takes no equation")
    material, cyclic, relaxation = campaign.material, *map(campaign.fit_if_possible, ("cyclic", "relaxation"))
    cyclic_curve = cyclic.curve if isinstance(cyclic, CyclicFit) else None
    law = relaxation.law if isinstance(relaxation, RelaxationFit) else None
    warnings += tuple(warning for warning in fit.warnings if warning in (SIMULATED, NO_MEANS) or "cannot" in warning)
    return replace(
        model,
        cyclic=cyclic_curve or (material.cyclic_curve if material else None),
        monotonic=material.monotonic_curve if material else None,
        relaxation=law or (material.relaxation_law if material else None),
        ultimate_strength=campaign.tensile_property("ultimate_strength"),
        tested=_ranges(tests, model),
        warnings=warnings,
    )


def _choose_fit(campaign: Campaign, load: Load, name: str | None) -> tuple[Fit, tuple[str, ...]]:
    known = (*_DOWLING.values(), *_FALLBACK.values(), *_OTHERS)
    if name is not None:
        if name not in known:
            raise InputError(f"'{name}' is no model that predicts a life; {suggest(name, known)}")
        return campaign.fit(name), ()

    def at_one_ratio() -> Fit:
        return (load == "stress" and campaign.fit_if_possible("s-n")) or campaign.fit(_FALLBACK[load])

    if campaign.ratio is not None and load == "stress":
        return at_one_ratio(), ()
    try:
        return campaign.fit(_DOWLING[load]), ()
    except InsufficientData as error:
        why = str(error).partition(". Left out")[0].partition("; ")[0]
        return at_one_ratio(), (f"The {_DOWLING[load]} model is not used, because {why}.",)


def _curve_of(campaign: Campaign, fit: Fit, tests: Selection) -> LifeModel:
    origin, n2 = f"a fit to {fit.used} tests of {campaign.name}", campaign.n2
    if isinstance(fit, SNFit):
        curve, condition = fit.curve, fit.series.condition
        return LifeModel(
            fit.supported if isinstance(fit, SNComparison) else fit.model,
            origin,
            "stress",
            lambda stress: at_few_stresses(curve.life, stress),
            condition="" if condition == FULLY_REVERSED else f"tests at {condition}",
            scatter=CurveScatter(curve),
            sn_curve=curve,
        )
    if isinstance(fit, ThreeParameterFit):
        scatter = ResidualScatter([Segment(tests)])
        return LifeModel(fit.model, origin, "strain", fit.curve.life, condition="fully reversed tests", scatter=scatter)
    if isinstance(fit, CoffinMansonFit):
        scatter = ResidualScatter([Segment(tests.with_stress())])
        return LifeModel(fit.model, origin, "strain", fit.curve.life, fit.curve.exponent, scatter=scatter)
    every = walker_tests(campaign.results)
    shorter, longer = every.only(lambda t: t.cycles <= n2, "long"), every.only(lambda t: t.cycles > n2, "short")
    if isinstance(fit, StrainLifeFit):
        scatter = ResidualScatter([Segment(shorter), Segment(longer, n2, with_means=True)])
        return LifeModel(fit.model, origin, "strain", fit.curve.life, fit.curve.exponent, scatter=scatter)
    assert isinstance(fit, WalkerFit)
    long = BasquinCurve(fit.curve.sigma_f, fit.curve.b)
    try:
        short = BasquinCurve(*(e.value for e in power_law(regress_short_lives(every, fit.curve.gamma, n2)[1])))
    except InsufficientData:
        short = long
    if short.b <= long.b:
        return replace(_stress_lines(origin, long), scatter=ResidualScatter([Segment(longer, with_means=True)]))
    scatter = ResidualScatter([Segment(shorter), Segment(longer, transition_life(long, short), with_means=True)])
    return replace(_stress_lines(f"a fit to {len(every.kept)} tests of {campaign.name}", long, short), scatter=scatter)


def _stress_lines(origin: str, long: BasquinCurve, short: BasquinCurve | None = None) -> LifeModel:
    """Dowling et al., Eqs. 20 and 21: the shallower line gives the shorter life above the point where they meet."""
    short = short or long

    def exponent(stress: FloatArray) -> FloatArray:
        return np.where(short.life(stress) < long.life(stress), short.b, long.b)

    return LifeModel("walker", origin, "stress", lambda s: np.minimum(long.life(s), short.life(s)), exponent)


def _ranges(tests: Selection, model: LifeModel) -> dict[str, tuple[float, float]]:
    if isinstance(model.scatter, ResidualScatter):
        tests = Selection(tuple(test for segment in model.scatter.segments for test in segment.tests.kept))
    columns = {"life": tests.column("cycles"), f"{model.load} amplitude": tests.column(f"{model.load}_amplitude")}
    if not model.condition:
        columns["mean stress"] = np.nan_to_num(tests.column("mean_stress"))
    known = {name: values[np.isfinite(values)] for name, values in columns.items()}
    return {name: (float(values.min()), float(values.max())) for name, values in known.items() if len(values)}
