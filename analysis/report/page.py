"""Assembles the report."""

import base64
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from jinja2 import Environment, PackageLoader, StrictUndefined

from analysis.campaign import Campaign
from analysis.errors import InputError, InsufficientData
from analysis.files import replacing
from analysis.fits.result import Table
from analysis.fits.selection import Selection
from analysis.report.blocks import Block, SmallPrint
from analysis.report.canvas import Plot, report_style
from analysis.report.sections import sections_of
from analysis.report.specimens import specimen_pages


def write_report(
    campaign: Campaign, path: str | Path, figures: str | Path | None = None, figure_format: str = "svg"
) -> list[Path]:
    """Fit every model that the campaign supports, and write the page.

    With a folder `figures`, each figure is also written there, as svg or png. Gives the paths of those files.
    """
    gallery = _Gallery.of(figures, figure_format)
    Selection.of(campaign.results)  # refuses a mixture of materials
    recordings, names = campaign.recordings, [test.specimen for test in campaign.results]
    with report_style():
        sections = [
            (section.title, list(_blocks(section.build(campaign), gallery, campaign.simulated, section.needs)))
            for section in sections_of(campaign)
        ]
        specimens = [
            (page, [gallery.add(plot, page.simulated) for plot in (page.plot, page.torsion_plot) if plot])
            for page in (specimen_pages(recordings, names) if recordings else ())
        ]
    statuses = Counter(test.status for test in campaign.results)
    values = {"campaign": campaign, "statuses": statuses, "results": _results(campaign), "specimens": specimens}
    return _write(path, figures, gallery, title=campaign.name, sections=sections, **values)


def write_sections(
    title: str, sections: Mapping[str, Iterable[Block]], path: str | Path, figures: str | Path | None, file_format: str
) -> list[Path]:
    """A page of these sections alone, on published data. The blocks must be lazy, to be drawn in the report's style."""
    gallery = _Gallery.of(figures, file_format)
    with report_style():
        built = [(name, list(_blocks(blocks, gallery, False, "more tests"))) for name, blocks in sections.items()]
    return _write(path, figures, gallery, title=title, sections=built, campaign=None)


def _write(path: str | Path, figures: str | Path | None, gallery: "_Gallery", **values: object) -> list[Path]:
    loader = PackageLoader("analysis.report", ".")
    environment = Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=StrictUndefined)
    environment.filters["cell"] = _cell
    page = environment.get_template("report.html").render(**values)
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

    @classmethod
    def of(cls, folder: str | Path | None, file_format: str) -> Self:
        if file_format not in ("svg", "png"):
            raise InputError(f"figures are written as svg or png, not '{file_format}'")
        return cls(file_format if folder else None)

    def add(self, plot: Plot, simulated: bool) -> dict[str, Any]:
        self.count += 1
        svg = plot.render("svg", simulated)
        if self.file_format:
            name = f"{self.count:02d}-{re.sub(r'[^A-Za-z0-9_-]+', '_', plot.name)[:60]}.{self.file_format}"
            self.files[name] = svg if self.file_format == "svg" else plot.render(self.file_format, simulated)
        address = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
        return {"number": self.count, "caption": plot.caption, "address": address}


def _blocks(blocks: Iterable[Block], gallery: _Gallery, simulated: bool, needs: str) -> Iterator[tuple[str, object]]:
    """Each block, with the name of the template's macro for it."""
    try:
        for block in blocks:
            if isinstance(block, Plot):
                yield "picture", gallery.add(block, simulated)
            else:
                yield {str: "paragraph", Table: "table", SmallPrint: "small"}[type(block)], block
    except InsufficientData as error:
        yield "missing", {"why": str(error), "needs": needs}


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
