"""Plots. Each draws on a matplotlib `Axes`, or on a new one, and returns it."""

from jaxvrp.plots.fronts import attainment, front, similarity
from jaxvrp.plots.plans import arrivals, routes, schedule
from jaxvrp.plots.runs import boxes, critical_difference, history

__all__ = [
    "arrivals",
    "attainment",
    "boxes",
    "critical_difference",
    "front",
    "history",
    "routes",
    "schedule",
    "similarity",
]
