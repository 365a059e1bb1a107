"""Plots. Each draws on a matplotlib `Axes`, or on a new one, and returns it."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from jaxvrp import indicators
from jaxvrp.model.front import ScoredPlan
from jaxvrp.model.objectives import COUNTS
from jaxvrp.model.plan import with_kinds
from jaxvrp.model.summary import InstanceSummary, path_of, timetable, vehicles_of
from jaxvrp.results.result import Result, plan_or_default
from jaxvrp.results.simulation import Simulation
from jaxvrp.support.errors import InputError, plural, unknown
from jaxvrp.support.limits import SLACK

__all__ = ["arrivals", "boxes", "front", "history", "routes", "schedule", "similarity"]

Results = Result | Mapping[str, Result]
EFFORTS = ("generation", "evaluations", "seconds")
MARKERS = "osD^vP*X<>"
KIND_MARKERS = "o^Dv*P<>"
MOST_NAMED = 25  # vehicles along an axis
RISK_COLOURS = LinearSegmentedColormap.from_list("risk", ["#2166ac", "#f4a11d", "#b2182b"])
TAB20 = matplotlib.colormaps["tab20"]
COLOURS = [TAB20(index) for index in (*range(0, 20, 2), *range(1, 20, 2))]


def _text(name: object) -> str:
    """Keep matplotlib from reading a name as mathematics."""
    return str(name).replace("$", r"\$")


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _named(results: Results) -> dict[str, Result]:
    return {results.algorithm: results} if isinstance(results, Result) else dict(results)


def _legend(ax: Axes, handles: list[Any], names: Mapping[str, Result]) -> None:
    if len(names) > 1:
        below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "ncols": 3}
        legend = ax.legend(handles, ["-"] * len(names), fontsize="small", frameon=False, **below)
        for entry, name in zip(legend.get_texts(), names, strict=True):
            entry.set_text(_text(name))  # given directly, a name starting with _ would be dropped


def front(results: Results, ax: Axes | None = None) -> Axes:
    """Draw merged fronts: as points for two objectives, as parallel coordinates for more."""
    ax, named = _axes(ax), _named(results)
    first = next(iter(named.values()))
    names = [name for name in first.objectives if all(name in r.objectives for r in named.values())]
    if not names:
        raise InputError("these results have no objective in common")
    sets = [r.points()[:, list(map(r.objectives.index, names))] for r in named.values()]
    handles = (_parallel if len(names) > 2 else _scatter)(ax, names, sets)
    _legend(ax, handles, named)
    ax.set_title(_text(first.instance.name))
    return ax


def _scatter(ax: Axes, names: list[str], sets: list[Any]) -> list[Any]:
    handles = []
    for index, (points, marker) in enumerate(zip(sets, itertools.cycle(MARKERS))):
        points = points[np.argsort(points[:, 0])]
        x = points[:, 0] if len(names) > 1 else [index + 1] * len(points)
        style: dict[str, Any] = {"marker": marker, "color": COLOURS[index % 20], "linewidth": 0.8}
        handles += ax.plot(x, points[:, -1], drawstyle="steps-post", fillstyle="none", **style)
    ax.set(xlabel=_text(names[0]) * (len(names) > 1), ylabel=_text(names[-1]))
    for axis, name in ((ax.xaxis, names[0]), (ax.yaxis, names[-1])):
        if name in COUNTS:
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if len(names) == 1:
        ax.set_xticks([])
    ax.grid(alpha=0.25)
    return handles


def _parallel(ax: Axes, names: list[str], sets: list[Any]) -> list[Any]:
    low, high = np.concatenate(sets).min(0), np.concatenate(sets).max(0)
    handles = []
    for index, points in enumerate(sets):
        scaled = (points - low) / np.where(high > low, high - low, 1)
        alpha = float(np.clip(5 / np.sqrt(len(points) + 30), 0.15, 0.9))
        handles.append(ax.plot(scaled.T, color=COLOURS[index % 20], alpha=alpha, linewidth=0.9)[0])
    for column in range(len(names)):
        ax.plot([column] * 2, [0, 1], color="0.3", linewidth=0.8)
        for value, height in ((low[column], -0.06), (high[column], 1.03)):
            ax.text(column, height, f"{value:.6g}", ha="center", fontsize="small")
    labels = [_text(name).replace("_", "\n") for name in names]
    ax.set_xticks(range(len(names)), labels)
    ax.set(yticks=[], ylim=(-0.1, 1.1), xlim=(-0.3, len(names) - 0.7))
    ax.spines[["left", "bottom"]].set_visible(False)
    return handles


def _name_kinds(ax: Axes, result: Result, plan: ScoredPlan) -> None:
    used = Counter(sorted(plan.kinds or ()))
    if 0 < len(used) <= len(KIND_MARKERS):
        marks = [
            Line2D(
                [],
                [],
                color="0.3",
                linestyle="",
                marker=KIND_MARKERS[k % len(KIND_MARKERS)],
                markersize=4,
            )
            for k in used
        ]
        names = [
            f"{count} \u00d7 {_text(result.instance.kinds[k].name)}" for k, count in used.items()
        ]
        below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 2}
        ax.legend(marks, names, fontsize="x-small", frameon=False, **below)


def routes(result: Result, plan: ScoredPlan | None = None, ax: Axes | None = None) -> Axes:
    """Draw a plan, by default that of `pick`, on the map.

    Legs to and from depots are faint, each kind of vehicle has its marker, and grey crosses are
    customers left out.
    """
    points, plan = result.instance.coordinates, plan_or_default(result, plan)
    if points is None:
        raise InputError(f"{result.instance.name} has no positions to draw a map from")
    ax, size = _axes(ax), 3.5 if len(points) < 300 else 1.5
    for (route, kind), colour in zip(with_kinds(plan), itertools.cycle(COLOURS)):
        path, marker = path_of(result.instance, route, kind), KIND_MARKERS[kind % len(KIND_MARKERS)]
        legs = np.vstack([points[path[:2]], [np.nan] * 2, points[path[len(route) :]]])
        ax.plot(*legs.T, color=colour, linewidth=0.8, alpha=0.35)
        ax.plot(*points[route].T, color=colour, linewidth=size / 3, marker=marker, markersize=size)
    if plan.unserved:
        ax.plot(*points[plan.unserved].T, "x", color="0.55", markersize=size + 1)
    ax.plot(*points[list(result.instance.depots)].T, "s", color="black")
    _name_kinds(ax, result, plan)
    squeeze = np.cos(np.radians(points[:, 1].mean())) if result.instance.geographic else 1
    ax.set_aspect(1 / max(float(squeeze), 0.01), adjustable="datalim")
    ax.set_axis_off()
    other = [f"{name} {value:.6g}" for name, value in plan.objectives.items() if name != "routes"]
    title = ", ".join([plural(len(plan.routes), "route"), *other[:1]])
    ax.set_title(_text("\n".join([title, *other[1:]])), fontsize="medium")
    return ax


def schedule(result: Result, plan: ScoredPlan | None = None, ax: Axes | None = None) -> Axes:
    """Draw each route over time, one step for each customer, against the windows in grey."""
    ax, summary, plan = _axes(ax), result.instance, plan_or_default(result, plan)
    tables = [timetable(summary, *pair) for pair in with_kinds(plan)]
    end = max((calls[-1].departure for calls in tables), default=0)
    for number, (calls, colour) in enumerate(zip(tables, itertools.cycle(COLOURS)), 1):
        _, _, arrival, wait, departure = np.array([call[:5] for call in calls]).T
        nodes, heights = plan.routes[number - 1], number + np.linspace(-0.42, 0.42, len(calls))
        start, stops = (arrival + wait)[1 : len(nodes) + 1], heights[1 : len(nodes) + 1]
        ready, due = summary.ready[nodes], summary.due[nodes]
        ax.hlines(stops, ready, np.maximum(np.minimum(due, end), ready), "0.82", linewidth=2)
        ax.plot(
            np.column_stack([arrival, departure]).ravel(),
            heights.repeat(2),
            color=colour,
            linewidth=1,
        )
        missed = (start < ready - SLACK) | (start > due + SLACK)
        ax.plot(start[~missed], stops[~missed], ".", color=colour, markersize=4)
        ax.plot(start[missed], stops[missed], "x", color="black", markersize=4)
    _label_routes(ax, summary, plan, "Schedule and windows")
    return ax


def _label_routes(ax: Axes, summary: InstanceSummary, plan: ScoredPlan, title: str) -> None:
    unit, count = "minutes after midnight" if summary.clock_times else "time", len(plan.routes)
    ax.set(xlabel=unit, ylabel="route", ylim=(count + 0.6, 0.4), title=title)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if summary.fleet and count <= MOST_NAMED:
        vehicles = vehicles_of(summary, (kind for _, kind in with_kinds(plan)))
        ax.set_yticks(range(1, count + 1), [_text(vehicle.name) for vehicle in vehicles])
        ax.set_ylabel("")


def arrivals(simulation: Simulation, ax: Axes | None = None) -> Axes:
    """Draw each stop's 5th to 95th percentile of arrival against its window, in grey.

    The colour is the chance of being late, and the dot is the median.
    """
    ax, summary, routes = _axes(ax), simulation.instance, simulation.plan.routes
    nodes = [customer for route in routes for customer in route]
    heights = np.array(
        [
            n + step
            for n, route in enumerate(routes, 1)
            for step in np.linspace(-0.45, 0.45, len(route) + 2)[1:-1]
        ]
    )
    times, chances = (
        np.array(
            [
                each
                for route, own in zip(routes, by_route, strict=True)
                for each in own[1 : len(route) + 1]
            ]
        )
        for by_route in (simulation.arrivals, simulation.on_time)
    )
    times, late, width = (
        times.reshape(-1, 5),
        100 * (1 - chances),
        float(np.clip(250 / max(len(nodes), 1), 0.5, 4)),
    )
    end = times.max(initial=0)
    ax.hlines(
        heights,
        np.minimum(summary.ready[nodes], end),
        np.minimum(summary.due[nodes], end),
        "0.88",
        linewidth=1.6 * width,
    )
    shades = ScalarMappable(Normalize(0, max(late.max(initial=0), 5)), RISK_COLOURS)
    ax.hlines(heights, times[:, 0], times[:, -1], shades.to_rgba(late).tolist(), linewidth=width)
    ax.scatter(
        times[:, 2], heights, (1.3 * width) ** 2, shades.to_rgba(late), linewidths=0, zorder=3
    )
    ax.figure.colorbar(shades, ax=ax, label="chance of being late, %")
    _label_routes(ax, summary, simulation.plan, "Arrivals, 5th to 95th percentile, and windows")
    return ax


def history(
    results: Results,
    measure: str = "hypervolume",
    ax: Axes | None = None,
    *,
    by: str = "generation",
) -> Axes:
    """Draw the median and quartiles over the runs of "hypervolume", "diversity" or "front_size".

    The axis goes `by` "generation", "evaluations" or "seconds". These hypervolumes reach up to the
    result's reference point, since a run does not know the other runs' fronts.
    """
    if by not in EFFORTS:
        raise unknown("axis", by, EFFORTS)
    if measure not in ("hypervolume", "diversity", "front_size"):
        raise unknown("measure", measure, ("hypervolume", "diversity", "front_size"))
    ax, named, handles = _axes(ax), _named(results), []
    for (name, result), colour in zip(named.items(), itertools.cycle(COLOURS)):
        logs = [run.history | {"seconds": run.seconds} for run in result.runs]
        if not all(log.get(by) for log in logs):
            raise InputError(f"{name} has runs that were stored without their history's {by}")
        steps = np.unique(np.concatenate([log[by] for log in logs]))
        values = [np.interp(steps, log[by], log[measure]) for log in logs]
        low, middle, high = np.percentile(values, [25, 50, 75], axis=0)
        ax.fill_between(steps, low, high, color=colour, alpha=0.2, linewidth=0)
        handles += ax.plot(
            steps, middle, "-" if len(steps) > 1 else "o", color=colour, linewidth=1.2
        )
    label = measure.replace("_", " ") + " to the reference point" * (measure == "hypervolume")
    ax.set(xlabel=by, ylabel=label, xscale="linear" if by == "generation" else "log")
    _legend(ax, handles, named)
    return ax


def boxes(results: Results, ax: Axes | None = None) -> Axes:
    """Draw a box of each result's hypervolumes, one value for each run."""
    ax, named = _axes(ax), _named(results)
    volumes = [
        [indicators.hypervolume(r.points(run), r.reference_point) for run in range(len(r.runs))]
        for r in named.values()
    ]
    ax.boxplot(volumes, medianprops={"color": COLOURS[0]})
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if len(named) > 3 else {}
    ax.set_xticks(range(1, len(named) + 1), list(map(_text, named)), **slant)
    ax.set_ylabel("hypervolume")
    ax.ticklabel_format(axis="y", useOffset=False)
    return ax


def similarity(matrix: ArrayLike, ax: Axes | None = None) -> Axes:
    """Draw a heat map of a matrix from `jaxvrp.jaccard_matrix`."""
    ax = _axes(ax)
    image = ax.imshow(np.asarray(matrix), vmin=0, vmax=1, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="Jaccard similarity")
    ax.set(xlabel="plan", ylabel="plan")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return ax
