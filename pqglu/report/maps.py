"""The maps that set runs beside a reference, which comes first. They take `diagnose`'s datasets."""

from collections.abc import Callable, Sequence

from matplotlib.figure import Figure

from pqglu.common.arrays import Array
from pqglu.diagnostics.arrays import grid_of
from pqglu.report.charts import Runs, label
from pqglu.report.style import Scale, add_colour_bar, draw_map, map_size, plain

Row = tuple[list[Array], Scale]
LEFT, RIGHT, BOTTOM, GAP, TITLE_LINE = 0.7, 1.15, 0.55, 0.16, 0.18  # inches


def _maps(runs: Runs, rows: Sequence[Row]) -> Figure:
    """A column for each run, and one scale to a row. A layout engine would take twice as long."""
    titles = [plain(label(run)) for run in runs]
    top = TITLE_LINE * (2 + max(title.count("\n") for title in titles))
    width, height = map_size(grid_of(runs[0]))
    across = LEFT + len(runs) * (width + GAP) + RIGHT
    down = BOTTOM + len(rows) * (height + GAP) - GAP + top
    figure = Figure(figsize=(across, down))
    figure.set_layout_engine("none")
    room = {"left": LEFT / across, "right": 1 - (RIGHT + GAP) / across, "wspace": GAP / width}
    room |= {"bottom": BOTTOM / down, "top": 1 - top / down, "hspace": GAP / height}
    panels = figure.subplots(len(rows), len(runs), squeeze=False, gridspec_kw=room)
    for row, (fields, scale) in zip(panels, rows, strict=True):
        for axes, field, run in zip(row, fields, runs, strict=True):
            image = draw_map(axes, field, grid_of(run), scale)
        add_colour_bar(image, scale, cax=row[-1].inset_axes((1.06, 0.04, 0.05, 0.92)))
    for axes, title in zip(panels[0], titles, strict=True):
        axes.set_title(title)
    return figure


def vorticity_maps(runs: Runs) -> Figure:
    rows = []
    for k in range(min(2, runs[0].sizes["layer"])):
        fields = [run["vorticity"].values[k] / float(run["f0"]) for run in runs]
        rows.append((fields, Scale.signed(fields, f"layer {k + 1}: ζ / f₀", "curl", 98)))
    return _maps(runs, rows)


def _modal_maps(runs: Runs, name: str, scale: Callable[[list[Array], str], Scale]) -> Figure:
    rows = []
    for m, mode in enumerate(("barotropic", "first baroclinic")[: runs[0].sizes["mode"]]):
        fields = [run[name].values[m] for run in runs]
        rows.append((fields, scale(fields, f"{mode} mode (Sv)")))
    return _maps(runs, rows)


def mean_maps(runs: Runs) -> Figure:
    return _modal_maps(runs, "modal_transport_mean", Scale.streamlines)


def deviation_maps(runs: Runs) -> Figure:
    return _modal_maps(runs, "modal_transport_std", Scale.logarithmic)


def eddy_energy_maps(runs: Runs) -> Figure:
    rows = []
    for name in ("eke", "epe")[: runs[0].sizes["layer"]]:
        fields = [run[f"{name}_density"].values for run in runs]
        rows.append((fields, Scale.logarithmic(fields, f"{name.upper()} (J/m³)", "matter")))
    return _maps(runs, rows)
