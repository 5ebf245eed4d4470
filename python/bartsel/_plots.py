"""Pictures of a result. The library says what they show."""

from typing import Any

from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

SELECTED, OTHER = "#0072b2", "#b6bec8"
FEW_LEVELS, LONGEST_LABEL, INCHES_FOR_A_LEVEL = 4, 22, 0.2


def _plain(text: object) -> str:
    """Matplotlib would read what lies between dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def _shortened(label: str) -> str:
    half = LONGEST_LABEL // 2
    return label if len(label) <= LONGEST_LABEL else f"{label[:half]}…{label[1 - half :]}"


def importance(chart: dict[str, Any], axes: Axes | None) -> Axes:
    shown = chart["bars"][::-1]
    axes = axes or pyplot.subplots(figsize=(6, 1 + 0.3 * len(shown)), layout="constrained")[1]
    colours = [SELECTED if each["is_marked"] else OTHER for each in shown]
    bars = axes.barh([_plain(each["name"]) for each in shown], [each["value"] for each in shown], color=colours)
    if shown and shown[0]["q_value"] is not None:
        axes.bar_label(bars, [f"q = {each['q_value']:.2g}" for each in shown], padding=3)
        axes.margins(x=0.25)
    axes.set_xlabel(chart["label"])
    return axes


def _curve(effect: dict[str, Any]) -> list[dict[str, Any]]:
    """The points that a line joins. There are none if its values are levels."""
    points = [point for point in effect["curve"] if not isinstance(point["at"], str)]
    return points if len(points) > 2 else []


def effects(shown: list[dict[str, Any]], is_logarithmic: bool) -> Figure:
    if not shown:
        raise ValueError("there are no effects to plot: only the default method gives them, for what it selects")
    levels = max(0 if _curve(effect) else len(effect["curve"]) for effect in shown)
    width = max(3.0, 1 + INCHES_FOR_A_LEVEL * levels)
    columns = max(1, min(3, len(shown), int(12 // width)))
    rows = -(-len(shown) // columns)
    size = (width * columns, (2.4 if levels <= FEW_LEVELS else 3.6) * rows)
    figure, grid = pyplot.subplots(rows, columns, figsize=size, sharey=True, squeeze=False, layout="constrained")
    for axes, effect in zip(grid.flat, shown, strict=False):
        points = _curve(effect) or effect["curve"]
        at, mean, lower, upper = ([point[name] for point in points] for name in ("at", "mean", "lower", "upper"))
        if _curve(effect):
            axes.fill_between(at, lower, upper, color=SELECTED, alpha=0.2, linewidth=0)
            axes.plot(at, mean, color=SELECTED)
        else:
            axes.vlines(range(len(at)), lower, upper, color=SELECTED)
            axes.plot(mean, "o", color=SELECTED)
            labels = [_plain(_shortened(str(level))) for level in at]
            is_roomy = len(at) <= FEW_LEVELS and len(at) * max(map(len, labels)) <= LONGEST_LABEL
            axes.set_xticks(range(len(at)), labels, rotation=0 if is_roomy else 90)
            axes.set_xlim(-0.5, len(at) - 0.5)
        axes.set_yscale("log" if is_logarithmic else "linear")
        axes.set(xlabel=_plain(effect["variable"]), title=_plain(effect.get("class", "")))
    for axes in grid.flat[len(shown) :]:
        axes.remove()
    figure.supylabel(_plain("the chance of the class" if "class" in shown[0] else shown[0]["of"]))
    return figure
