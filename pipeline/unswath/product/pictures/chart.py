"""A series as a chart."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from unswath.errors import UnswathError
from unswath.product.pictures.saving import new_figure, save_figure

MAX_LINES = 50
_LOCAL_PARTS = "morning", "evening"


def draw_series(table: pd.DataFrame, path: Path) -> None:
    """A line for each place, channel and part of the day, with bars of one standard deviation."""
    head = table.iloc[0]
    if pd.isna(head.time):
        raise UnswathError(f"cannot draw {path}: {head['product']} has no times")
    title = f"Longitude {head.lon:.3f}, latitude {head.lat:.3f}"
    figure = new_figure(10, 4.5, "" if "place" in table else title)
    axis, seen = figure.subplots(), table.dropna(subset="tb")
    labels = seen.get("place", "") + " " + seen.channel + " " + seen.part.replace("day", "")
    lines = dict(list(seen.groupby(labels.str.strip(), sort=False)))
    if len(lines) > MAX_LINES:
        raise UnswathError(f"{path} needs {len(lines):,} lines, over the limit of {MAX_LINES}")
    drawn = []
    for line in lines.values():
        time, tb_k, error_k = line.time.values, line.tb.values, line.tb_uncertainty.values
        drawn.append(axis.errorbar(time, tb_k, error_k, marker="o", markersize=3, linewidth=0.8))
    if lines:
        legend = axis.legend(drawn, lines, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)
        first, last = table.time.values[[0, -1]]
        margin = max((last - first) // 30, np.timedelta64(10, "m"))
        axis.set_xlim(first - margin, last + margin)
        axis.xaxis.set_major_locator(locator := AutoDateLocator())
        axis.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axis.set_xlabel("local solar time" if table.part.isin(_LOCAL_PARTS).any() else "time (UTC)")
    axis.set_ylabel("brightness temperature (K)")
    axis.grid(color="0.9")
    save_figure(figure, path)
