"""The look that all figures share."""

import base64
import io
import warnings
from dataclasses import dataclass

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

FITTED, PUBLISHED, TESTS, OTHER = "#b5402a", "#6b7280", "#1f5f9e", "#c98a12"


@dataclass(frozen=True)
class Picture:
    caption: str
    svg: bytes

    @property
    def address(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg).decode()


def new_axes(*labels: tuple[str, str], width: float = 6.4, height: float = 4.0) -> list[Axes]:
    """A row of axes, one for each pair of x and y labels. Margins are fixed: a layout engine triples the time."""
    figure = Figure((width, height))
    figure.subplots_adjust(left=0.8 / width, right=1 - 0.25 / width, bottom=0.55 / height, top=1 - 0.28 / height)
    figure.subplots_adjust(wspace=0.3)
    row = list(figure.subplots(1, len(labels), squeeze=False)[0])
    for axes, (x_label, y_label) in zip(row, labels, strict=True):
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.grid(color="#e5e7eb", linewidth=0.7)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return row


def log_y(axes: Axes) -> None:
    """A logarithmic y axis with plain numbers, for a range of about a decade."""
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in "2357" else "")


def finish(axes: Axes, caption: str, simulated: bool) -> Picture:
    figure = axes.get_figure(root=True)
    assert figure is not None
    if simulated:
        figure.text(0.99, 0.99, "SIMULATED DATA", ha="right", va="top", color=FITTED, fontsize=8, weight="bold")
    output = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "fatigue-rig"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the reader's browser draws the text
        figure.savefig(output, format="svg", metadata={"Date": None, "Creator": None})
    return Picture(caption, output.getvalue())
