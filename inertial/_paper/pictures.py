"""The figures that show solutions themselves."""

import matplotlib.figure
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from inertial._arrays import Array, norm
from inertial._render.document import Figure
from inertial._render.numbers import percent
from inertial._render.plotting import panels


def _field(table: pd.DataFrame, column: str) -> Array:
    return table.pivot(index="row", columns="column", values=column).to_numpy(float)


def _error(table: pd.DataFrame, column: str) -> str:
    truth = table["truth"].to_numpy(float)
    return percent(norm(table[column].to_numpy(float) - truth) / norm(truth))


def source_figure(table: pd.DataFrame) -> Figure:
    truth, found = _field(table, "truth"), _field(table, "reconstruction")
    error = np.abs(found - truth) / truth

    def draw() -> matplotlib.figure.Figure:
        figure, axes = panels(3, height=2.9)
        limits = min(truth.min(), found.min()), max(truth.max(), found.max())
        for panel, title, field, colours, (low, high) in [
            (axes[0], "Truth", truth, "viridis", limits),
            (axes[1], "Reconstruction", found, "viridis", limits),
            (axes[2], "Pointwise relative error", error, "magma_r", (0, error.max())),
        ]:
            image = panel.imshow(
                field, colours, origin="lower", extent=(0, 1, 0, 1), vmin=low, vmax=high
            )
            _finish(panel, title, "x", "y" if panel is axes[0] else "")
            figure.colorbar(image, ax=panel, location="bottom", shrink=0.85)
        return figure

    return Figure(
        "potential-solution",
        "The source, and iniT's reconstruction at 0.1\xa0% noise",
        f"The relative error is {_error(table, 'reconstruction')} overall, and reaches "
        f"{percent(error.max())} in the worst cell.",
        draw,
    )


def photograph_figure(table: pd.DataFrame) -> Figure:
    def draw() -> matplotlib.figure.Figure:
        figure, axes = panels(4, height=1.85)
        titles = {"truth": "Image", "psf": "PSF, central part", "blurred": "Blurred and noisy"}
        for panel, column in zip(axes, [*titles, "reconstruction"], strict=True):
            field, extent = _field(table, column), None
            if column == "psf":
                centre = len(field) // 2
                field = field[centre - 16 : centre + 17, centre - 16 : centre + 17]
                extent = (-16.5, 16.5, 16.5, -16.5)
            panel.imshow(field, "gray", vmin=0, vmax=255, extent=extent, interpolation="none")
            _finish(panel, titles.get(column, "Reconstruction"), "Pixels", "")
        axes[0].set_ylabel("Pixels")
        return figure

    return Figure(
        "deblurring-solution",
        "The photograph, the blur, and iniT's reconstruction at 0.1\xa0% noise",
        f"The relative error goes from {_error(table, 'blurred')} in the data to "
        f"{_error(table, 'reconstruction')} in the reconstruction.",
        draw,
    )


def _finish(panel: Axes, title: str, x: str, y: str) -> None:
    panel.set(title=title, xlabel=x, ylabel=y)
    panel.tick_params(labelsize=7, pad=0)
    panel.grid(False)
