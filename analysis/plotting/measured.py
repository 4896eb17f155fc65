"""Lays measurements over simulations, whose axes they lack."""

import polars as pl

from analysis.data import combined
from analysis.data.filtering import column
from analysis.data.folder import MEASUREMENT
from analysis.formats import labels
from analysis.plotting.selection import Selection


def set_aside(selection: Selection) -> pl.DataFrame | None:
    """Takes them out of rows that also have simulations, unless the user has placed them."""
    request, own = selection.request, {combined.AXIS, MEASUREMENT}
    if not own <= set(selection.axes) or own & set(request.splits) or request.base:
        return None
    measured, simulated = (
        selection.rows.filter(pl.col(MEASUREMENT).is_null() == x) for x in (False, True)
    )
    if measured.is_empty() or simulated.is_empty():
        return None
    selection.rows = simulated
    return measured


def lay_over(selection: Selection, measured: pl.DataFrame) -> None:
    """Gives each measurement a colour of its own, and draws it in every panel."""
    request = selection.request
    panels = [x for x in (request.col, request.row) if x and measured[x].null_count()]
    if panels:
        measured = measured.drop(panels).join(selection.rows.select(panels).unique(), how="cross")
    hue = request.hue = request.hue or combined.AXIS
    names = pl.col(MEASUREMENT) + " (measured)"
    if hue == selection.owner:
        names += ": " + column(hue).cast(pl.String)
    measured = measured.with_columns(names.alias(hue))
    spelt = {value: labels.cell(value) for value in selection.order(hue)}
    selection.orders[hue] = [*spelt.values(), *measured[hue].unique().sort()]
    simulated = selection.rows.with_columns(
        column(hue).replace_strict(spelt, return_dtype=pl.String)
    )
    selection.rows = pl.concat([simulated, measured], how="diagonal_relaxed")
    selection.axes = [
        x for x in selection.axes if x in request.splits or x not in (combined.AXIS, MEASUREMENT)
    ]
