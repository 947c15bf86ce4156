"""Draws a figure. This is the only module that needs matplotlib."""

from io import BytesIO
from pathlib import Path

import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from PIL import Image

from devices_sim.experiments.results import Figure, Panel


def draw(figure: Figure, path: Path) -> None:
    """Save the figure as a PNG with a palette, a third the size of one in full colour."""
    width = 7.5 if len(figure.panels) == 1 else 10
    canvas = matplotlib.figure.Figure(figsize=(width, 4.2), dpi=90, layout="constrained")
    canvas.suptitle(figure.title)
    (row,) = canvas.subplots(1, len(figure.panels), sharey=figure.one_scale, squeeze=False)
    for axes, panel in zip(row, figure.panels, strict=True):
        _draw_panel(axes, figure, panel)
    buffer = BytesIO()
    canvas.savefig(buffer, format="png")
    picture = Image.open(buffer).convert("RGB")
    picture.quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def _draw_panel(axes: Axes, figure: Figure, panel: Panel) -> None:
    x = np.asarray(figure.x)
    for index, (left, right) in enumerate(panel.shaded):
        axes.axvspan(left, right, color="0.9", label=None if index else "attack")
    axes.axhline(0, color="0.3", linewidth=0.8)
    for line in panel.lines:
        alpha, width = (0.35, 0.7) if line.faint else (1.0, 1.7)
        axes.plot(x, line.values, line.style, label=line.label, alpha=alpha, lw=width, ms=4)
    if figure.log_x:
        axes.set_xscale("log")
        axes.set_xticks(x, [f"{tick:g}" for tick in x])
        axes.minorticks_off()
    axes.set(xlabel=figure.x_label, ylabel=panel.y_label, title=panel.title)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    # Below the axes, where it can hide no data.
    columns = 2 if len(figure.panels) > 1 or len(panel.lines) == 4 else 5
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=columns, frameon=False, fontsize=9
    )
