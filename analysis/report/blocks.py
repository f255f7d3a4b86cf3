"""What a section of the report is made of: paragraphs, tables, plots and small print."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass

from analysis.campaign import Campaign
from analysis.fits.result import Fit, Table
from analysis.fits.selection import SIMULATED
from analysis.materials import Material
from analysis.report.canvas import Plot

_SEGMENT = {"gamma_0": "γ0", "xi": "ξ", "C": "C"}
_SYMBOLS = {
    "H": "H′",
    "n": "n′",
    "yield_strength": "Cyclic yield strength",
    "sigma_f": "σ′f",
    "gamma": "γ",
    "sigma_f2": "σ′f2",
    "epsilon_f": "ε′f",
    "epsilon_0": "ε0",
    "xi": "ξ",
    "tau_f": "τ′f",
    "b_torsion": "b in torsion",
    **{f"{name}_{end}": f"{symbol}, {end} lives" for name, symbol in _SEGMENT.items() for end in ("short", "long")},
    "transition_life": "Life N_i where the lines meet",
    "transition_strain": "Strain amplitude where the lines meet",
    "threshold1": "Threshold strain 1",
    "threshold2": "Threshold strain 2",
    "scatter": "Standard deviation of log10 life",
    "intercept": "Intercept of log10 life",
    "slope": "Slope of log life on log stress",
    "beta0": "β0",
    "beta1": "β1",
    "sigma": "σ, of ln life",
    "mu_gamma": "Mean of ln limit",
    "sigma_gamma": "Standard deviation of ln limit",
    "alpha": "α",
    "lambda": "λ",
}


@dataclass(frozen=True)
class SmallPrint:
    lines: Sequence[str]


Block = str | Table | Plot | SmallPrint


@dataclass(frozen=True)
class Section:
    """`build` raises `InsufficientData` where it lacks data, and the page then says that it `needs` these tests."""

    title: str
    build: Callable[[Campaign], Iterator[Block]]
    needs: str


def findings(fit: Fit, title: str, published: Mapping[str, float] | None = None) -> Iterator[Block]:
    """A fit's constants, its other tables, and what it left out."""
    if fit.parameters:
        yield constants(fit, title, published)
    yield from fit.tables()
    yield small_print(fit)


def small_print(fit: Fit) -> SmallPrint:
    return SmallPrint([f"Tests used: {fit.used}.", *(line for line in fit.remarks if SIMULATED not in line)])


def constants(fit: Fit, title: str, published: Mapping[str, float] | None = None) -> Table:
    rows = []
    for name, estimate in fit.parameters.items():
        label = _SYMBOLS.get(name) or (name.replace("_", " ").capitalize() if len(name) > 2 else name)
        values = estimate.as_dict()
        beside = [published.get(name)] if published else []
        rows.append((label, estimate.unit, values["value"], values["low"], values["high"], *beside))
    return Table(title, ("Constant", "Unit", "Fitted", "95 % low", "95 % high", *["Published"] * bool(published)), rows)


def published_constants(material: Material | None, model: str) -> dict[str, float]:
    """The material's constants for a model, by the names that its fit gives them."""
    if material and model == "cyclic" and (cyclic := material.cyclic_curve):
        return asdict(cyclic) | {"yield_strength": cyclic.yield_strength}
    if material and model in ("walker", "strain-life") and (life := material.strain_life_curve):
        return asdict(life) | {"transition_life": life.transition_life}
    if material and model == "relaxation" and material.relaxation and (law := material.relaxation_law):
        return material.relaxation.model_dump() | {"transition_strain": law.transition_strain}
    return {}
