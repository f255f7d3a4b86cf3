"""Assembles the report."""

import base64
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from analysis.campaign import Campaign
from analysis.errors import InputError, InsufficientData
from analysis.files import replacing
from analysis.fits.result import Table
from analysis.fits.selection import Selection
from analysis.report.blocks import Section, SmallPrint
from analysis.report.canvas import Plot, report_style
from analysis.report.sections import SECTIONS
from analysis.report.specimens import specimen_pages


def write_report(
    campaign: Campaign, path: str | Path, figures: str | Path | None = None, figure_format: str = "svg"
) -> list[Path]:
    """Fit every model that the campaign supports, and write the page.

    With a folder `figures`, each figure is also written there, as svg or png. Gives the paths of those files.
    """
    if figure_format not in ("svg", "png"):
        raise InputError(f"figures are written as svg or png, not '{figure_format}'")
    Selection.of(campaign.results)  # refuses a mixture of materials
    gallery = _Gallery(figure_format if figures else None)
    recordings, names = campaign.recordings, [test.specimen for test in campaign.results]
    with report_style():
        sections = [(section.title, list(_blocks(section, campaign, gallery))) for section in SECTIONS]
        specimens = [
            (page, page.plot and gallery.add(page.plot, page.simulated))
            for page in (specimen_pages(recordings, names) if recordings else ())
        ]
    loader = PackageLoader("analysis.report", ".")
    environment = Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=StrictUndefined)
    environment.filters["cell"] = _cell
    page = environment.get_template("report.html").render(
        campaign=campaign,
        statuses=Counter(test.status for test in campaign.results),
        sections=sections,
        results=_results(campaign),
        specimens=specimens,
    )
    written = [Path(figures or "") / name for name in gallery.files]
    for target, content in [*zip(written, gallery.files.values(), strict=True), (Path(path), page.encode())]:
        with replacing(target) as scratch:
            scratch.write_bytes(content)
    return written


@dataclass
class _Gallery:
    """Numbers and renders the figures, and keeps them by file name if a `file_format` is wanted."""

    file_format: str | None
    count: int = 0
    files: dict[str, bytes] = field(default_factory=dict)

    def add(self, plot: Plot, simulated: bool) -> dict[str, Any]:
        self.count += 1
        svg = plot.render("svg", simulated)
        if self.file_format:
            name = f"{self.count:02d}-{re.sub(r'[^A-Za-z0-9_-]+', '_', plot.name)[:60]}.{self.file_format}"
            self.files[name] = svg if self.file_format == "svg" else plot.render(self.file_format, simulated)
        address = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
        return {"number": self.count, "caption": plot.caption, "address": address}


def _blocks(section: Section, campaign: Campaign, gallery: _Gallery) -> Iterator[tuple[str, object]]:
    """Each block, with the name of the template's macro for it."""
    try:
        for block in section.build(campaign):
            if isinstance(block, Plot):
                yield "picture", gallery.add(block, campaign.simulated)
            else:
                yield {str: "paragraph", Table: "table", SmallPrint: "small"}[type(block)], block
    except InsufficientData as error:
        yield "missing", {"why": str(error), "needs": section.needs}


def _results(campaign: Campaign) -> Table:
    def rounded(value: float | None, scale: float, digits: int) -> float | None:
        return None if value is None else round(value * scale, digits) + 0.0

    header = ("Specimen", "Status", "Cycles", "Amplitude, MPa", "Mean, MPa", "Strain amp., %", "Plastic amp., %")
    rows = [
        (
            test.specimen,
            test.status + (f"; left out, {test.unfit}" if test.unfit else ""),
            test.cycles,
            *(rounded(value, 1, 1) for value in (test.stress_amplitude, test.mean_stress)),
            rounded(test.strain_amplitude, 100, 3),
            rounded(test.plastic_strain(campaign.modulus_to_fit_with), 100, 3),
        )
        for test in campaign.results
    ]
    return Table("Stresses and strains at half life", header, rows)


def _cell(value: str | float | None) -> str:
    if isinstance(value, str):
        return value
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞"
    return (f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}").replace("-", "−")
