"""A series as a chart."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from unswath.errors import UnswathError
from unswath.product.pictures.saving import new_figure, save_figure
from unswath.product.stored.series import Row, is_local_time

MAX_LINES = 50


def draw_series(rows: Sequence[Row], path: Path) -> None:
    """A line for each place, channel and part of the day, with bars of one standard deviation."""
    if np.isnat(rows[0]["time"]):
        raise UnswathError(f"cannot draw {path}: {rows[0]['product']} has no times")
    title = f"Longitude {rows[0]['lon']:.3f}, latitude {rows[0]['lat']:.3f}"
    figure = new_figure(10, 4.5, "" if "place" in rows[0] else title)
    axis = figure.subplots()
    lines: dict[str, list[Row]] = {}
    for row in rows:
        if np.isfinite(row["tb"]):
            part = "" if row["part"] == "day" else row["part"]
            lines.setdefault(f"{row.get('place', '')} {row['channel']} {part}".strip(), []).append(
                row
            )
    if len(lines) > MAX_LINES:
        raise UnswathError(f"{path} needs {len(lines):,} lines, over the limit of {MAX_LINES}")
    drawn = []
    for line in lines.values():
        time, tb_k, error_k = (
            np.array([row.get(name, np.nan) for row in line])
            for name in ("time", "tb", "tb_uncertainty")
        )
        drawn.append(axis.errorbar(time, tb_k, error_k, marker="o", markersize=3, linewidth=0.8))
    if lines:
        legend = axis.legend(drawn, lines, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)
        first, last = rows[0]["time"], rows[-1]["time"]
        margin = max((last - first) // 30, np.timedelta64(10, "m"))
        axis.set_xlim(first - margin, last + margin)
        axis.xaxis.set_major_locator(locator := AutoDateLocator())
        axis.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axis.set_xlabel("local solar time" if is_local_time(rows) else "time (UTC)")
    axis.set_ylabel("brightness temperature (K)")
    axis.grid(color="0.9")
    save_figure(figure, path)
