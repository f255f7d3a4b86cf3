"""Assembles the report."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader

from analysis.campaign import MODELS, Campaign
from analysis.errors import InsufficientData
from analysis.files import replacing
from analysis.fits import Fit
from analysis.materials import Material
from analysis.report import figures
from analysis.report.canvas import Picture

_SECTIONS: dict[str, tuple[str, Callable[[Campaign, Any], Picture]]] = {
    "cyclic": ("Cyclic stress-strain curve", figures.cyclic_curve),
    "walker": ("Stress-life curve with Walker's mean-stress effect", figures.stress_life),
    "strain-life": ("Strain-life curve", figures.strain_life),
    "relaxation": ("Mean-stress relaxation", figures.relaxation),
}


@dataclass(frozen=True)
class _Section:
    title: str
    fit: Fit | None = None
    picture: Picture | None = None
    missing: str | None = None


def write_report(campaign: Campaign, path: str | Path) -> None:
    """Fit every model that the campaign supports, and write the page."""
    recordings = campaign.recordings
    specimens = [
        (recordings.summary(test.specimen), figures.specimen(recordings, test))
        for test in campaign.results
        if recordings
    ]
    environment = Environment(loader=PackageLoader("analysis.report", "."), autoescape=True, trim_blocks=True)
    environment.filters["number"] = _number
    page = environment.get_template("report.html").render(
        campaign=campaign,
        sections=[_section(campaign, model) for model in _SECTIONS],
        published=_published(campaign.material),
        specimens=specimens,
    )
    with replacing(Path(path)) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _section(campaign: Campaign, model: str) -> _Section:
    title, draw = _SECTIONS[model]
    try:
        fit = MODELS[model](campaign)
    except InsufficientData as error:
        return _Section(title, missing=str(error))
    return _Section(title, fit, draw(campaign, fit))


def _published(material: Material | None) -> dict[str, float]:
    """The material's constants, by the names that the fits give them."""
    constants: dict[str, float] = {}
    if material and (cyclic := material.cyclic_curve):
        constants |= asdict(cyclic) | {"yield_strength": cyclic.yield_strength}
    if material and (life := material.strain_life_curve):
        constants |= asdict(life) | {"transition_life": life.transition_life}
    if material and material.relaxation and (law := material.relaxation_law):
        constants |= material.relaxation.model_dump() | {"transition_strain": law.transition_strain}
    return constants


def _number(value: float | None, scale: float = 1) -> str:
    if value is None:
        return "–"
    return f"{value * scale:,.0f}" if abs(value * scale) >= 1000 else f"{value * scale:.4g}"
