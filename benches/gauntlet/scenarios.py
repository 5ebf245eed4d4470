"""Ordinary situations in which an error rate fails, or power is lost."""

import math
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from case import Array, Case, coin, noisy, normals, scenario, slope, standard
from numpy.random import Generator

# docs/accuracy.md says where locus.csv.gz and panels/proteins.csv.gz come from.
DATA = Path(os.environ.get("GAUNTLET_DATA", "data"))


@cache
def real(name: str) -> Array:
    return np.asarray(pd.read_csv(DATA / f"{name}.csv.gz").select_dtypes("number").dropna(axis=1), dtype=float)


# proxy: a null column follows the true ones, and can take credit for whatever the model of y gets wrong.


@scenario(
    "proxy",
    0.95,
    tanh={"link": lambda z: np.tanh(2 * z)},
    hinge={"link": lambda z: np.maximum(z, 0)},
    square={"link": np.square},
)
def total(random: Generator, link: Callable[[Array], Array]) -> Case:
    """A total score, measured with error, beside the four items that drive y."""
    x = normals(random, 1000, 20)
    score = x[:, :4].sum(axis=1) / 2
    x[:, 4] = noisy(random, score, 0.5)
    return Case(x, noisy(random, link(score), 0.5), range(4))


@scenario("proxy", 0.85, numbers={}, classes={"is_binary": True}, wide={"items": 8, "width": 1000})
def faint_items(random: Generator, items: int = 4, width: int = 20, is_binary: bool = False) -> Case:
    """So much noise that no item shows promise beside the total."""
    x = normals(random, 1000, width)
    score = standard(x[:, :items].sum(axis=1))
    x[:, items] = noisy(random, score, 0.4)
    return Case(x, coin(random, 1.3 * score) if is_binary else noisy(random, score, 2), range(items))


@scenario("proxy", 0.8)
def two_totals(random: Generator) -> Case:
    """Two raters total the same six items, and each total holds most of the other's evidence."""
    x = normals(random, 400, 20)
    score = x[:, :6].sum(axis=1)
    x[:, 6:8] = score[:, None] + 0.8 * normals(random, 400, 2)
    return Case(x, noisy(random, score, 1), range(6))


@scenario("proxy", 0.8)
def markers(random: Generator) -> Case:
    """Five causes set a state, which sets the class. A hundred markers follow that state, many more closely than a cause."""
    x = normals(random, 600, 500)
    state = standard(x[:, :5].sum(axis=1))
    x[:, 5:105] += np.outer(state, random.uniform(0, 0.8, 100))
    return Case(x, coin(random, 2 * state), range(5))


@scenario("proxy", 0.95)
def site_traits(random: Generator) -> Case:
    """x0 names thirty sites, each with its own level of y. x1 to x3 describe the sites, and do nothing."""
    site, x = random.integers(30, size=800), normals(random, 800, 20)
    x[:, 1:4] = normals(random, 30, 3)[site]
    x[:, 0] = site
    return Case(
        x, random.standard_normal(30)[site] + 0.3 * x[:, 4] + random.standard_normal(800), [0, 4], "--categorical x0"
    )


@scenario("proxy", 0.95, smooth={"shape": lambda z: z}, xor={"shape": np.sign})
def product(random: Generator, shape: Callable[[Array], Array]) -> Case:
    x = normals(random, 1000, 20)
    x[:, 2] = noisy(random, x[:, 0] * x[:, 1], 0.5)
    return Case(x, noisy(random, shape(x[:, 0] * x[:, 1]), 0.5), range(2))


@scenario("proxy", 0.95)
def waist(random: Generator) -> Case:
    """y jumps at a body mass index of 30. Waist size follows that index, and does nothing."""
    x = normals(random, 2000, 20)
    height, weight = 1.7 + 0.1 * x[:, 0], 78 * np.exp(0.16 * (0.5 * x[:, 0] + 0.87 * x[:, 1]))
    index = weight / height**2
    x[:, 0], x[:, 1], x[:, 3] = height, weight, noisy(random, index, 0.6)
    return Case(x, noisy(random, 2.0 * (index > 30) + 0.4 * x[:, 2], 0.5), range(3))


@scenario("proxy", 0.95)
def flag(random: Generator) -> Case:
    """y jumps at a threshold of x0. x2 flags that threshold, and is wrong in a tenth of the rows."""
    x = normals(random, 1000, 20)
    x[:, 2] = (x[:, 0] > 0.5) ^ (random.random(1000) < 0.1)
    return Case(x, noisy(random, 2.0 * (x[:, 0] > 0.5) + 0.5 * x[:, 1], 0.3), range(2))


@scenario("proxy", 0.95)
def worst(random: Generator) -> Case:
    """y follows the highest of four readings, and so does x4, with error."""
    x = normals(random, 1000, 20)
    highest = x[:, :4].max(axis=1)
    x[:, 4] = noisy(random, highest, 0.4)
    return Case(x, noisy(random, highest, 0.5), range(4))


@scenario("proxy", 0.95)
def precise(random: Generator) -> Case:
    """Linear with little noise, so that neighbours can recover what binning loses."""
    x = normals(random, 5000, 12, 0.8)
    return Case(x, noisy(random, x[:, 1::3].sum(axis=1), 0.02), range(1, 12, 3))


# missing: values that are absent.


@scenario("missing", 0.95, few={"share": 0.05}, many={"share": 0.3})
def at_random(random: Generator, share: float) -> Case:
    """x1 follows x0, and so predicts y in the rows where x0 is blank."""
    x = normals(random, 1000, 8, 0.7)
    y = x[:, 0] + 0.3 * x[:, 6] + random.standard_normal(1000)
    x[random.random(1000) < share, 0] = np.nan
    return Case(x, y, [0, 6])


@scenario("missing", 0.9)
def by_rule(random: Generator) -> Case:
    """Three null tests are mostly ordered when x0 + x1 is high, and y rises from there."""
    x = normals(random, 1000, 20)
    high = standard(x[:, 0] + x[:, 1]) > 0.5
    x[:, 3:6][~high[:, None] ^ (random.random((1000, 3)) < 0.05)] = np.nan
    return Case(x, noisy(random, 2.0 * high + 0.5 * x[:, 2], 0.7), range(3))


@scenario("missing", 0.8)
def everywhere(random: Generator) -> Case:
    """A tenth of all cells are blank, so that hardly any row is complete."""
    x = normals(random, 1000, 40, 0.6)
    y = 0.5 * x[:, 2::8].sum(axis=1) + random.standard_normal(1000)
    x[random.random(x.shape) < 0.1] = np.nan
    return Case(x, y, range(2, 40, 8))


@scenario("missing", 0.85)
def faint_driver(random: Generator) -> Case:
    """x5 is blank in half of the rows, and each of its neighbours fits y better."""
    x = normals(random, 500, 20, 0.85)
    y = noisy(random, x[:, 5], 2.5)
    x[random.random(500) < 0.5, 5] = np.nan
    return Case(x, y, [5])


@scenario("missing", 0.85)
def calls(random: Generator) -> Case:
    """Real genotypes, each of which fails in up to 15% of the people."""
    x = real("locus")[:, :600]
    true = random.choice(np.flatnonzero(x.std(axis=0) > 0.45), 2, replace=False)
    y = noisy(random, standard(x[:, true]).sum(axis=1), 1.2)
    is_failed = random.random(x.shape) < random.uniform(0, 0.15, 600)
    return Case(np.where(is_failed, np.nan, np.round(x - x.min(axis=0))), y, true.tolist())


# rare: a test that rests on a handful of rows.


@scenario("rare", n500={"rows": 500}, n2000={"rows": 2000})
def no_signal(random: Generator, rows: int) -> Case:
    """A cost that is mostly 0, and flags that are independent of it."""
    x = (random.random((rows, 200)) < 0.02).astype(int)
    return Case(x, (random.random(rows) > 0.9) * np.exp(random.standard_normal(rows)), [])


@scenario("rare", 0.5)
def null_flags(random: Generator) -> Case:
    x = normals(random, 300, 500)
    y = np.maximum(noisy(random, x[:, :3].sum(axis=1), 1) - 1.8, 0)
    x[:, 3:] = x[:, 3:] > 2
    return Case(x, y, range(3))


@scenario("rare", 0.75)
def exposure(random: Generator) -> Case:
    """20 of 1,000 are exposed, with an odds ratio of 6."""
    x = normals(random, 1000, 5)
    x[:, 0] = np.arange(1000) < 20
    return Case(x, coin(random, -2.5 + math.log(6) * x[:, 0] + 0.5 * x[:, 1]), range(2))


@scenario("rare", 0.9)
def carriers(random: Generator) -> Case:
    """Of 3,000 people 3% are cases, and of the 10 who carry one variant, 80%."""
    x = random.binomial(2, random.uniform(0.005, 0.3, 200), (3000, 200))
    x[:, 0] = np.arange(3000) < 10
    return Case(x, coin(random, np.where(x[:, 0], 1.4, -3.5)), [0])


# dense: many effects, or few rows.


@scenario(
    "dense",
    linear30={"count": 30, "size": 3.5, "recall": 0.35},
    linear60={"count": 60, "size": 4.5, "recall": 0.65},
    logistic30={"count": 30, "size": 10.0, "is_binary": True, "recall": 0.5},
)
def knockoff(random: Generator, count: int, size: float, is_binary: bool = False) -> Case:
    """The usual benchmark for knockoffs."""
    x, true = normals(random, 1000, 300, 0.5), random.choice(300, count, replace=False)
    f = x[:, true] @ random.choice([-size, size], count) / math.sqrt(1000)
    return Case(x, coin(random, f) if is_binary else f + random.standard_normal(1000), true.tolist())


@scenario("dense", 0.9)
def many_weak(random: Generator) -> Case:
    x = normals(random, 500, 100)
    return Case(x, 0.2 * x[:, :50].sum(axis=1) + random.standard_normal(500), range(50))


@scenario("dense", 0.48)
def forty_rows(random: Generator) -> Case:
    x = normals(random, 40, 15, 0.3)
    return Case(x, 0.6 * x[:, ::3].sum(axis=1) + random.standard_normal(40), range(0, 15, 3))


@scenario("dense", 0.99)
def many_strong(random: Generator) -> Case:
    """Every true one is clear, so the bar is low for the rest, and several of them pass it together."""
    x = normals(random, 1000, 1000)
    return Case(x, math.sqrt(0.1) * x[:, :30].sum(axis=1) + random.standard_normal(1000), range(30))


@scenario("dense", 0.80)
def short_table(random: Generator) -> Case:
    """Least squares on all columns finds every one. By itself, each is lost among the other 29."""
    x, true = normals(random, 150, 100, 0.3), random.choice(100, 30, replace=False)
    return Case(x, x[:, true] @ random.choice([-1, 1], 30) + random.standard_normal(150), true.tolist())


# tall: more rows than any search or cross-fitted tree sees.


@scenario("tall", 0.85)
def weak(random: Generator) -> Case:
    """Beside one strong line are four lines, a bowl and a product, each five standard errors from nothing."""
    x = normals(random, 100_000, 20)
    faint = x[:, 1:5].sum(axis=1) + standard(x[:, 5] ** 2) + x[:, 0] * x[:, 6]
    return Case(x, x[:, 0] + 5 / math.sqrt(len(x)) * faint + random.standard_normal(len(x)), range(7))


# rough: what trees can find and curves cannot.


@scenario("rough", 0.8)
def four_way(random: Generator) -> Case:
    x = random.uniform(-1, 1, (1000, 10))
    return Case(x, noisy(random, x[:, :4].prod(axis=1), 0.5), range(4))


@scenario("rough", 0.9)
def checkerboard(random: Generator) -> Case:
    x = random.random((1000, 20))
    return Case(x, noisy(random, (np.floor(4 * x[:, 0]) + np.floor(4 * x[:, 1])) % 2, 0.5), range(2))


@scenario("rough", 0.85)
def tree(random: Generator) -> Case:
    """A tree of depth 3 on five columns of a real table."""
    x = real("panels/proteins")
    true = random.choice(x.shape[1], 5, replace=False)
    z = standard(pd.DataFrame(x[:, true]).rank().to_numpy()).T
    left = np.where(z[1] > 0.5, np.where(z[2] > 0, 3, -1), np.where(z[3] > -0.5, 0, 2))
    right = np.where(z[4] > 0, np.where(z[2] > 0.5, -2, 1), np.where(z[1] > -0.5, -3, 0))
    return Case(x, noisy(random, np.where(z[0] > 0, left, right), 0.3), true.tolist())


WIDE, NARROW = (1, 5), (1, 2)
EQUATIONS: list[tuple[list[tuple[int, int]], Callable[..., Array]]] = [
    ([WIDE] * 5, lambda q, e, b, v, angle: q * (e + b * v * np.sin(angle))),
    ([WIDE] * 4, lambda a, b, s, t: np.sqrt(a * a + b * b - 2 * a * b * np.cos(s - t))),
    ([WIDE] * 4, lambda q, a, e, c: q * q * a * a / (e * c**3)),
    ([WIDE] * 5, lambda n, k, t, v1, v2: n * k * t * np.log(v2 / v1)),
    ([(1, 3)] * 4, lambda x, w, t, a: x * (np.cos(w * t) + a * np.cos(w * t) ** 2)),
    ([NARROW, NARROW, (1, 4)], lambda e, t, h: np.sin(2 * np.pi * e * t / h) ** 2),
]


@scenario("rough", 0.78)
def feynman(random: Generator) -> Case:
    """A law of physics, with 50 irrelevant columns for each true one, after Ye and Li (arXiv:2509.07121)."""
    ranges, equation = EQUATIONS[random.integers(len(EQUATIONS))]
    low, high = np.array(ranges * 51).T
    x = random.uniform(low, high, (500, len(low)))
    return Case(x, noisy(random, equation(*x[:, : len(ranges)].T), 10**-0.5), range(len(ranges)))


# covariates: --adjust.


@scenario("covariates", 0.95, twenty={"count": 20}, sixty={"count": 60})
def idle(random: Generator, count: int) -> Case:
    """Friedman's function, and covariates that do nothing."""
    x = random.random((500, 40))
    f = 10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2 + 10 * x[:, 3] + 5 * x[:, 4]
    extra = {f"c{place}": random.random(500) for place in range(count)}
    return Case(x, f + random.standard_normal(500), range(5), f"--adjust {','.join(extra)}", extra)


@scenario("covariates", 0.9)
def ancestry(random: Generator) -> Case:
    """Four populations differ in their genotypes and in y. Of ten principal components, three show them."""
    population = random.integers(4, size=2000)
    x = random.binomial(
        2, np.clip(random.uniform(0.1, 0.5, 500) + random.normal(0, 0.08, (4, 500)), 0.02, 0.98)[population]
    )
    centres = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    components = np.pad(centres[population], [(0, 0), (0, 7)]) + random.normal(0, 0.05, (2000, 10))
    extra = {f"pc{place}": column for place, column in enumerate(components.T)}
    y = 0.5 * population + 0.15 * standard(x[:, :4]).sum(axis=1) + random.standard_normal(2000)
    return Case(x, y, range(4), f"--adjust {','.join(extra)}", extra)


@scenario("covariates", 0.95)
def curved(random: Generator) -> Case:
    """y and most columns follow curves, a step and a product of the covariates."""
    c = normals(random, 1000, 10)
    state = standard(np.sin(2 * c[:, 0]) + np.abs(c[:, 1]) + c[:, 2] * c[:, 3] + (c[:, 4] > 0.5))
    x = normals(random, 1000, 50) + np.outer(state, random.uniform(0, 1, 50))
    extra = {f"c{place}": column for place, column in enumerate(c.T)}
    y = state + 0.3 * (x[:, 0] + x[:, 1]) + random.standard_normal(1000)
    return Case(x, y, range(2), f"--adjust {','.join(extra)}", extra)


@scenario("covariates", 0.95)
def site_codes(random: Generator) -> Case:
    """Forty sites are numbered, and each has its own level of y and of every column."""
    site = random.integers(40, size=1000)
    x = normals(random, 1000, 20) + normals(random, 40, 20)[site]
    y = random.standard_normal(40)[site] + 0.25 * (x[:, 0] + x[:, 1]) + random.standard_normal(1000)
    return Case(x, y, range(2), "--adjust site", {"site": site + 1}, {column: slope(0.25) for column in range(2)})


# linked: columns that the data can hardly tell apart.


@scenario("linked", 0.85)
def tag(random: Generator) -> Case:
    """One variant with 2.5% of the variance, and another that correlates with it at 0.85."""
    alleles = random.random((2, 2000, 500)) < 0.3
    alleles[:, :, 1] = np.where(random.random((2, 2000)) < 0.85, alleles[:, :, 0], alleles[:, :, 1])
    x = alleles.sum(axis=0)
    return Case(x, noisy(random, x[:, 0], math.sqrt(39)), [0])


@scenario("linked", 0.85)
def locus(random: Generator) -> Case:
    """Real genotypes, and one to three common variants with 8% of the variance each."""
    x = real("locus")
    frequency, count = (x - x.min(axis=0)).mean(axis=0) / 2, random.integers(1, 4)
    true = random.choice(np.flatnonzero(np.abs(frequency - 0.5) < 0.45), count, replace=False)
    f = standard(x[:, true]) @ random.choice([-1, 1], count)
    return Case(x, noisy(random, f, math.sqrt(1 / (0.08 * count) - 1)), true.tolist())


@scenario("linked", 0.9, r80={"r": 0.8}, r99={"r": 0.99, "recall": 0.8})
def clusters(random: Generator, r: float) -> Case:
    """Clusters of 25 columns. One member of each of three has a curved effect."""
    x = math.sqrt(r) * normals(random, 500, 8).repeat(25, axis=1) + math.sqrt(1 - r) * normals(random, 500, 200)
    true = 25 * np.arange(3) + random.integers(25, size=3)
    z = x[:, true].T
    return Case(
        x, noisy(random, standard(z[0]) + standard(np.abs(z[1])) + standard(np.tanh(2 * z[2])), 1.5), true.tolist()
    )


@scenario("linked", 0.9)
def change(random: Generator) -> Case:
    """y follows the change between two readings that correlate at 0.95."""
    x = normals(random, 500, 20)
    x[:, 1] = 0.95 * x[:, 0] + math.sqrt(1 - 0.95**2) * x[:, 1]
    return Case(x, noisy(random, x[:, 1] - x[:, 0], 1), range(2))


# interval: the effects' 95% intervals.


@scenario("interval", 0.95, normal={"is_skewed": False}, skewed={"is_skewed": True})
def lines(random: Generator, is_skewed: bool) -> Case:
    x, noise = normals(random, 1000, 10), random.standard_normal(1000)
    y = 0.5 * x[:, :4].sum(axis=1) + (np.exp(1.2 * noise) if is_skewed else noise)
    return Case(x, y, range(4), curves={column: slope(0.5) for column in range(4)})


@scenario("interval", 0.95)
def spread(random: Generator) -> Case:
    """x2 and x3 change the spread of y and its median. They may be selected, but do nothing to its mean."""
    x = normals(random, 1000, 20)
    noise = np.exp(0.4 * (x[:, 2] + x[:, 3])) * (random.exponential(size=1000) - 1)
    curves = {column: slope(0.5 * (column < 2)) for column in range(4)}
    return Case(x, 0.5 * (x[:, 0] + x[:, 1]) + noise, range(2), curves=curves, allowed=[2, 3])


@scenario("interval", 0.95)
def costs(random: Generator) -> Case:
    """Effects multiply, and the noise is in proportion to the mean."""
    x = normals(random, 800, 10)
    factors = np.exp(0.5 * x[:, :3])
    mean = factors.prod(axis=1)

    def curve(column: int) -> Callable[[float], float]:
        return lambda value: math.exp(0.5 * value) * float((mean / factors[:, column]).mean())

    return Case(x, random.exponential(mean), range(3), curves={column: curve(column) for column in range(3)})


@scenario("interval", 0.95)
def chances(random: Generator) -> Case:
    """A flag all but settles the class, and changes the slope of x0. x1 nearly cancels x0."""
    x = normals(random, 2000, 10, 0.8)
    x[:, 2] = random.random(2000) < 0.4

    def log_odds(x: Array) -> Array:
        return np.asarray(-2.5 + (1 + x[:, 2]) * x[:, 0] - x[:, 1] + 4 * x[:, 2])

    def curve(column: int) -> Callable[[float], float]:
        return lambda value: float(np.mean(1 / (1 + np.exp(-log_odds(np.where(np.arange(10) == column, value, x))))))

    return Case(x, coin(random, log_odds(x)), range(3), curves={column: curve(column) for column in range(3)})


@scenario("interval", 0.95)
def confounded(random: Generator) -> Case:
    """x0 follows a bowl in x1 and a product of x2 and x3, which drive y too."""
    x = normals(random, 1000, 10)
    state = standard(1.5 * np.abs(x[:, 1]) + x[:, 2] * x[:, 3])
    x[:, 0] += state
    return Case(x, state + 0.3 * x[:, 0] + random.standard_normal(1000), range(4), curves={0: slope(0.3)})


@scenario("interval", 0.9)
def visits(random: Generator) -> Case:
    """Half of the counts are 0 whatever the predictors, and x1 nearly cancels x0."""
    x, slopes = normals(random, 600, 10, 0.7), np.array([0.8, -0.6])

    def curve(column: int) -> Callable[[float], float]:
        return lambda value: float(np.mean(np.exp(1 + np.where(np.arange(2) == column, value, x[:, :2]) @ slopes)))

    y = random.poisson(2 * np.exp(1 + x[:, :2] @ slopes)) * (random.random(600) < 0.5)
    return Case(x, y, range(2), "--family counts", curves={column: curve(column) for column in range(2)})


# design: survival, exposures, subjects and treatments.


def early_deaths(random: Generator, log_hazard: Array) -> Array:
    """Years. The hazard is high in the first month, and then flat."""
    used = random.exponential(size=len(log_hazard)) / np.exp(log_hazard)
    return np.where(used < 0.08, used / 0.08 / 12, 1 / 12 + (used - 0.08) * 12)


@scenario("design", 0.95)
def staggered(random: Generator) -> Case:
    """x1 is the year of entry, which only shortens the follow-up."""
    x = normals(random, 2000, 5)
    x[:, 1] = random.uniform(0, 10, 2000)
    time, end = early_deaths(random, 0.5 * x[:, 0]), 10.5 - x[:, 1]
    return Case(x, np.minimum(time, end), [0], "--event died", {"died": (time <= end).astype(int)})


@scenario("design", 0.95)
def late_entry(random: Generator) -> Case:
    """Only those still alive are enrolled, and x1 delays enrolment."""
    x = normals(random, 2000, 10)
    time, start = early_deaths(random, 0.5 * x[:, 0]), 4 * np.exp(0.6 * x[:, 1]) * random.random(2000)
    seen = time > start + 0.01
    extra = {"died": (time <= start + 8).astype(int)[seen], "start": start[seen]}
    return Case(x[seen], np.minimum(time, start + 8)[seen], [0], "--event died --entry start", extra)


@scenario("design", 0.95)
def competing(random: Generator) -> Case:
    """x0 drives the cause of interest, and x1 another one."""
    x = normals(random, 1000, 10)
    times = np.array(
        [np.full(1000, 9.0), early_deaths(random, 0.5 * x[:, 0]), 8 * random.weibull(2, 1000) / np.exp(0.5 * x[:, 1])]
    )
    return Case(x, times.min(axis=0), [0], "--event cause --positive 1", {"cause": times.argmin(axis=0)})


@scenario("design", 0.95)
def person_years(random: Generator) -> Case:
    """x1 lengthens the time at risk, and leaves the rate alone."""
    x = normals(random, 400, 5)
    years = np.exp(x[:, 1] + 0.4 * random.standard_normal(400)) + 0.05
    return Case(x, random.poisson(years * np.exp(0.5 + 0.5 * x[:, 0])), [0], "--exposure years", {"years": years})


@scenario("design", 0.8)
def outbreaks(random: Generator) -> Case:
    """Counts run from none to thousands, and vary in proportion to their mean."""
    x, years = normals(random, 400, 30, 0.5), random.uniform(0.5, 2, 400)
    mean = years * np.exp(1 + 2 * x[:, 0] + 0.25 * x[:, 9] + 0.25 * x[:, 20]) * random.gamma(2, 0.5, 400)
    return Case(x, random.poisson(mean), [0, 9, 20], "--exposure years", {"years": years})


@scenario("design", 0.8)
def donors(random: Generator) -> Case:
    """40 donors of 25 cells. y belongs to the donor, and two of 100 genes go with it."""
    donor, level = np.arange(40).repeat(25), normals(random, 40, 100)
    y = noisy(random, level[:, 0] + level[:, 1], 0.5)[donor]
    return Case(level[donor] + 2 * normals(random, 1000, 100), y, range(2), "--subject donor", {"donor": donor})


@scenario("design", 0.95)
def trends(random: Generator) -> Case:
    """50 subjects with 10 visits. Each has a trend of its own in y, and in every null column."""
    subject, time = np.arange(50).repeat(10), np.tile(np.arange(10) - 4.5, 50)
    x, trend = normals(random, 500, 100), 0.3 * normals(random, 50, 101)[subject] * time[:, None]
    x[:, 4:] += trend[:, 4:100]
    y = noisy(random, x[:, :4].sum(axis=1), 1) + random.standard_normal(50)[subject] + trend[:, 100]
    return Case(x, y, range(4), "--subject subject", {"subject": subject})


@scenario("design", 0.85)
def case_control(random: Generator) -> Case:
    """All cases are sampled, and one control in twenty."""
    x = normals(random, 6000, 50)
    y = coin(random, -3.5 + 0.6 * x[:, :4].sum(axis=1))
    kept, weight = (y == 1) | (random.random(6000) < 0.05), np.where(y == 1, 1, 20)
    return Case(x[kept], y[kept], range(4), "--weights weight --weights-are sampling", {"weight": weight[kept]})


@scenario("design", 0.85)
def whole_years(random: Generator) -> Case:
    """Times are known only to the year, and most end in the first two."""
    x = normals(random, 400, 100)
    years = np.ceil(1.5 * random.exponential(np.exp(0.3 * x[:, :4].sum(axis=1))))
    return Case(x, np.minimum(years, 5), range(4), "--event event", {"event": (years <= 5).astype(int)})


@scenario("design", 0.85, trial={"confounding": 0.0}, cohort={"confounding": 0.8})
def modifiers(random: Generator, confounding: float) -> Case:
    """x0 and x1 change what the treatment does. x2 and x3 change y alike in both arms."""
    x = normals(random, 2000, 20)
    treated = coin(random, confounding * x[:, 2])
    y = 2 * np.sin(x[:, 2]) + x[:, 3] ** 2 + treated * (0.5 + 0.4 * x[:, 0] + 0.8 * (x[:, 1] > 0))
    return Case(x, y + random.standard_normal(2000), range(2), "--treatment treated", {"treated": treated})


# other: more of the same kinds.


@scenario("other", 0.95)
def specimens(random: Generator) -> Case:
    """A poor specimen is noisier in every column, and in y."""
    spread = np.exp(0.35 * random.standard_normal(500))
    x = normals(random, 500, 100) * spread[:, None]
    return Case(x, 0.4 * x[:, :3].sum(axis=1) + spread * random.standard_normal(500), range(3))


@scenario("other", 0.9)
def ratio(random: Generator) -> Case:
    """A class follows the ratio of two skewed readings. x2 measures that ratio with error."""
    x = normals(random, 1500, 15)
    ratio = standard(x[:, 0] - x[:, 1])
    x[:, :2], x[:, 2] = np.exp(x[:, :2]), noisy(random, ratio, 0.7)
    return Case(x, coin(random, 3 * np.abs(ratio) - 2), range(2))


@scenario("other", 0.9)
def blank_covariate(random: Generator) -> Case:
    """A confounder is blank in a quarter of the rows, and x1 follows it."""
    x = normals(random, 800, 10)
    age = 0.7 * x[:, 1] + 0.7 * random.standard_normal(800)
    y = age + 0.3 * x[:, 0] + random.standard_normal(800)
    return Case(x, y, [0], "--adjust age", {"age": np.where(random.random(800) < 0.25, np.nan, age)})


@scenario("other", 0.9, adjusted={"flags": "--adjust x20"}, free={"flags": ""})
def seasons(random: Generator, flags: str) -> Case:
    """x20 is the time, over five years. y follows the seasons, and so do most of the columns."""
    years = random.uniform(0, 5, 1500)
    season = np.sin(2 * np.pi * years)
    x = normals(random, 1500, 20) + np.outer(season, random.uniform(0, 2, 20))
    y = 2 * season + 0.3 * (x[:, 0] + x[:, 1]) + random.standard_normal(1500)
    return Case(np.column_stack([x, years]), y, range(2), flags, allowed=[20])


@scenario("other", 0.9)
def places(random: Generator) -> Case:
    """y and every column have maps of their own, and the coordinates are covariates."""
    where = random.random((1200, 2))
    waves = where @ random.normal(0, 7, (2, 21 * 12)) + random.uniform(0, 2 * np.pi, 21 * 12)
    maps = standard(np.cos(waves).reshape(1200, 21, 12).sum(axis=2))
    x = maps[:, :20] + 0.7 * normals(random, 1200, 20)
    y = 1.5 * maps[:, 20] + 0.4 * (x[:, 0] + x[:, 1]) + random.standard_normal(1200)
    return Case(x, y, range(2), "--adjust east,north", {"east": where[:, 0], "north": where[:, 1]})


@scenario("other", 0.9)
def sparse_counts(random: Generator) -> Case:
    """Counts that are mostly 0, among rare flags."""
    x = normals(random, 600, 150)
    x[:, 2:] = x[:, 2:] > 2.1
    return Case(x, random.poisson(np.exp(0.7 * (x[:, 0] + x[:, 1]) - 2)), range(2), "--family counts")


@scenario("other", 0.8)
def corner(random: Generator) -> Case:
    """y is higher only where five conditions all hold."""
    x = random.random((1500, 30))
    return Case(x, 2 * (x[:, :5] > 0.4).all(axis=1) + random.standard_normal(1500), range(5))
