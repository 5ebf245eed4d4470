"""A table whose true predictors are known, and the list of ways to draw one."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass
class Case:
    """Predictors are named x0, x1 and so on. `flags` name the `extra` columns. `curves` are true effects on the mean."""

    x: Array
    y: Array
    true: Iterable[int]
    flags: str = ""
    extra: dict[str, Array] = field(default_factory=dict)
    curves: dict[int, Callable[[float], float]] = field(default_factory=dict)
    allowed: Iterable[int] = ()  # Neither required nor false.

    def table(self) -> pd.DataFrame:
        return pd.concat([pd.DataFrame(self.x).add_prefix("x"), pd.DataFrame({"y": self.y, **self.extra})], axis=1)


@dataclass
class Scenario:
    draw: Callable[[Generator], Case]
    recall: float


SCENARIOS: dict[str, Scenario] = {}


def scenario(kind: str, recall: float = 0, **variants: dict[str, Any]) -> Callable[[Callable[..., Case]], None]:
    """Lists a generator as kind/name, or once for each named set of arguments. `recall` is the least that is wanted."""

    def register(make: Callable[..., Case]) -> None:
        for variant, values in (variants or {"": {}}).items():
            arguments = dict(values)
            wanted = arguments.pop("recall", recall)
            SCENARIOS[f"{kind}/{make.__name__}_{variant}".rstrip("_")] = Scenario(partial(make, **arguments), wanted)

    return register


def standard(values: Array) -> Array:
    return np.asarray((values - values.mean(axis=0)) / values.std(axis=0))


def normals(random: Generator, rows: int, width: int, neighbours: float = 0.0) -> Array:
    x = random.standard_normal((rows, width))
    for column in range(1, width):
        x[:, column] = neighbours * x[:, column - 1] + math.sqrt(1 - neighbours**2) * x[:, column]
    return x


def noisy(random: Generator, signal: Array, sd: float) -> Array:
    """The signal at variance 1, plus normal noise."""
    return standard(signal.astype(float)) + sd * random.standard_normal(len(signal))


def coin(random: Generator, log_odds: Array) -> Array:
    return np.asarray(random.random(len(log_odds)) < 1 / (1 + np.exp(-log_odds)), dtype=int)


def slope(size: float) -> Callable[[float], float]:
    return lambda value: size * value
