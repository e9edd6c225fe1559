"""Whether a variant differs from the first one: Student's paired t-test on the logs of ratios."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from statistics import mean, stdev
from typing import NamedTuple

from scipy import stats

from experiments import measures
from experiments.measures import (
    SHIFT_NODES,
    SHIFT_SECONDS,
    all_nodes,
    charged_seconds,
    hit_time_limit,
    is_solved,
    short,
)
from experiments.runs import Record

CONFIDENCE = 0.95
# Two processes that run the same code can differ by a few per cent on every instance, and enough
# instances would make that significant. So a verdict needs the whole interval beyond this ratio.
NEGLIGIBLE_RATIO = 1.05
# With fewer samples, the spread is too uncertain for a verdict.
FEWEST_SAMPLES = 4
METHOD = (
    "The paired test is Student's t-test on the logarithms of the shifted ratios to the first "
    "variant. An instance's permutations are averaged into one sample, unless there is only one "
    f"instance. A verdict needs {FEWEST_SAMPLES} samples, and the whole interval more than "
    f"{NEGLIGIBLE_RATIO - 1:.0%} from 1; p is not adjusted for the number of variants. Nodes are "
    "compared where both runs were solved, and times also where a run hit its time limit: both "
    "runs then count only up to that limit."
)

Pair = tuple[Record, Record]  # a variant's run, and the first variant's on the same instance
# A measure's name, its ratio for each run that can be compared, and its words for less and more.
Measure = tuple[str, list[tuple[Record, float]], tuple[str, str]]


class PairedTest(NamedTuple):
    """The geometric mean `ratio` of some `samples`, its confidence interval, and the `p` value."""

    samples: int
    ratio: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p: float = math.nan

    @classmethod
    def of(cls, logs: Sequence[float]) -> "PairedTest":
        """Return the test of whether the `logs` of some ratios have a mean of 0."""
        if len(logs) < 2:
            return cls(len(logs), *map(math.exp, logs))
        centre, error, freedom = mean(logs), stdev(logs) / math.sqrt(len(logs)), len(logs) - 1
        reach = min(error * stats.t.ppf((1 + CONFIDENCE) / 2, freedom), 100.0)  # or exp overflows
        p = 2 * stats.t.sf(abs(centre) / error, freedom) if error else float(centre == 0)
        ends = math.exp(centre - reach), math.exp(centre + reach)
        return cls(len(logs), math.exp(centre), *ends, float(p))

    def verdict(self, if_less: str, if_more: str) -> str:
        """Return one of the two words if the ratio is clearly under or over 1, or else why not."""
        if self.samples < FEWEST_SAMPLES:
            return "too few samples"
        if self.high < 1 / NEGLIGIBLE_RATIO:
            return if_less
        if self.low > NEGLIGIBLE_RATIO:
            return if_more
        beyond = "" if self.low <= 1 <= self.high else f" beyond {NEGLIGIBLE_RATIO - 1:.0%}"
        return f"no significant difference{beyond}"


def paired_table(
    records: Sequence[Record], contradicted: Collection[str]
) -> tuple[list[str], list[list[str]]]:
    """Return a row for the time and a row for the nodes of each variant but the first.

    A variant that is `contradicted` may have solved another problem, and gets no verdict.
    """
    (base_name, base), *others = measures.grouped(records, "variant").items()
    has_one_instance = len(set(map(measures.original_of, records))) == 1
    rows = []
    for name, runs in others:
        pairs = measures.pairs_with(runs, base)
        for measure, ratios, words in (_times(pairs), _nodes(pairs)):
            logs = defaultdict(list)
            for run, ratio in ratios:
                sample = run["instance"] if has_one_instance else measures.original_of(run)
                logs[sample].append(math.log(ratio))
            test = PairedTest.of(list(map(mean, logs.values())))
            verdict = test.verdict(*words)
            if test.samples >= FEWEST_SAMPLES and len(ratios) < len(pairs):
                verdict += f" (on {len(ratios)} of {len(pairs)} runs)"
            if name in contradicted or base_name in contradicted:
                verdict = "none: contradicted"
            rows.append([name, measure, str(test.samples), *_cells(test), verdict])
    heading = ["variant", "measure", "samples", f"ratio to {base_name}"]
    return [*heading, f"{CONFIDENCE:.0%} interval", "p", "verdict"], rows


def _times(pairs: list[Pair]) -> Measure:
    """Return the ratios of time. Where a run hit its limit, both runs count only up to that."""
    clock, ratios = measures.fair_clock(run for pair in pairs for run in pair), []
    for pair in pairs:
        if all(is_solved(run) or hit_time_limit(run) for run in pair):
            limit = min((charged_seconds(e) for e in pair if hit_time_limit(e)), default=math.inf)
            own, base = (min(charged_seconds(run, clock), limit) for run in pair)
            ratios.append((pair[0], (own + SHIFT_SECONDS) / (base + SHIFT_SECONDS)))
    name = "CPU time" if clock == measures.CPU else "wall time"
    is_capped = any(hit_time_limit(run) for pair in pairs for run in pair)
    return name + ", up to the limit" * is_capped, ratios, ("faster", "slower")


def _nodes(pairs: list[Pair]) -> Measure:
    """Return the ratios of nodes, where both runs were solved."""
    ratios = [
        (run, (all_nodes(run) + SHIFT_NODES) / (all_nodes(base) + SHIFT_NODES))
        for run, base in pairs
        if is_solved(run) and is_solved(base)
    ]
    return "nodes", ratios, ("fewer nodes", "more nodes")


def _cells(test: PairedTest) -> list[str]:
    ratio = short(test.ratio) if test.samples else "-"
    if test.samples < 2:
        return [ratio, "-", "-"]
    p = "< 0.001" if test.p < 0.001 else f"{test.p:.2g}"
    return [ratio, f"{short(test.low)} to {short(test.high)}", p]
