"""Pictures of a result's JSON."""

from typing import Any

from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

SELECTED, OTHER = "#0072b2", "#b6bec8"


def _plain(text: object) -> str:
    """Matplotlib would read what lies between dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def importance(result: dict[str, Any], top: int, axes: Axes | None) -> Axes:
    variables = [variable for variable in result["variables"] if variable["scores"]]
    score = "explained" if result.get("effects") else next(iter(variables[0]["scores"]))
    sign = 1 if score == "rank" else -1
    variables.sort(key=lambda each: (not each["selected"], sign * each["scores"][score], each["scores"].get("p_value")))
    shown = variables[:top][::-1]
    axes = axes or pyplot.subplots(figsize=(6, 1 + 0.3 * len(shown)), layout="constrained")[1]
    colours = [SELECTED if each["selected"] or result["method"] == "fit" else OTHER for each in shown]
    bars = axes.barh([_plain(each["name"]) for each in shown], [each["scores"][score] for each in shown], color=colours)
    if "q_value" in shown[0]["scores"]:
        axes.bar_label(bars, [f"q = {each['scores']['q_value']:.2g}" for each in shown], padding=3)
        axes.margins(x=0.25)
    axes.set_xlabel("share of what is explained" if score == "explained" else score)
    return axes


def effects(result: dict[str, Any], top: int) -> Figure:
    shown = result.get("effects", [])[:top]
    if not shown:
        raise ValueError("there are no effects to plot: only the default method gives them, for what it selects")
    columns, rows = min(3, len(shown)), -(-len(shown) // 3)
    size = (3 * columns, 2.4 * rows)
    figure, grid = pyplot.subplots(rows, columns, figsize=size, sharey=True, squeeze=False, layout="constrained")
    for axes, effect in zip(grid.flat, shown, strict=False):
        curve = [point for point in effect["curve"] if not isinstance(point["at"], str)]
        is_curve = len(curve) > 2
        points = curve if is_curve else effect["curve"]
        at, mean, lower, upper = ([point[name] for point in points] for name in ("at", "mean", "lower", "upper"))
        if is_curve:
            axes.fill_between(at, lower, upper, color=SELECTED, alpha=0.2, linewidth=0)
            axes.plot(at, mean, color=SELECTED)
        else:
            axes.vlines(range(len(at)), lower, upper, color=SELECTED)
            axes.plot(mean, "o", color=SELECTED)
            axes.set_xticks(range(len(at)), [_plain(level) for level in at], rotation=45 if len(at) > 3 else 0)
        axes.set(xlabel=_plain(effect["variable"]), title=_plain(effect.get("class", "")))
    for axes in grid.flat[len(shown) :]:
        axes.remove()
    figure.supylabel(_plain("the chance of the class" if "class" in shown[0] else shown[0]["of"]))
    return figure
