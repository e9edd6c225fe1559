"""Random instances, and enumeration that shares no code with the solver."""

import itertools
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import bnb

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"


def all_assortments(products):
    return np.array(list(itertools.product([0.0, 1.0], repeat=products)))


def revenues(instance, x):
    """Of each row of x; -inf where a constraint is broken."""
    earned = x @ (instance.preference * instance.revenue).T
    total = earned / (instance.no_purchase + x @ instance.preference.T) @ instance.class_weight
    total -= 0.0 if instance.fixed_cost is None else x @ instance.fixed_cost
    for row in instance.constraints:
        use, slack = x @ row.coefficients, 1e-12 * x @ np.abs(row.coefficients)
        total[use + slack < (-np.inf if row.lower is None else row.lower)] = -np.inf
        total[use - slack > (np.inf if row.upper is None else row.upper)] = -np.inf
    return total


def optimum(instance):
    return revenues(instance, all_assortments(len(instance.products))).max()


def assert_solves(instance, gap=1e-6, **options):
    best, result = optimum(instance), bnb.solve(instance, gap=gap, **options)
    if best == -np.inf:
        assert (result.status, result.assortment) == ("infeasible", None)
        return result
    x = np.isin(np.arange(len(instance.products)), result.assortment)[np.newaxis] * 1.0
    assert result.status == "optimal"
    assert revenues(instance, x)[0] == pytest.approx(result.revenue, rel=1e-9, abs=0)
    assert best - result.revenue <= (gap + 1e-12) * abs(result.revenue)
    assert result.bound >= best - 1e-12 * abs(best)
    return result


def random_rows(rng, n):
    rows = []
    for kind in rng.choice(8, rng.integers(0, 4)):
        members, signed = rng.random(n) < 0.6, rng.normal(size=n) * 10.0 ** rng.integers(-6, 7)
        reached = signed @ (rng.random(n) < 0.5)
        rows += [
            [bnb.Constraint(np.ones(n), upper=int(rng.integers(1, n)))],
            [bnb.Constraint(part, upper=int(rng.integers(1, 4))) for part in (members, ~members)],
            [bnb.Constraint(rng.random(n), upper=rng.random() * n / 3)],
            [bnb.Constraint(members, lower=int(rng.integers(1, n // 2 + 1)))],
            [bnb.Constraint(np.ones(n), *[int(rng.integers(1, n))] * 2)],
            [bnb.Constraint(signed, reached - abs(signed).mean(), reached)],
            [bnb.Constraint(rng.integers(-3, 4, n), *[int(rng.integers(-2, 4))] * 2)],
            [bnb.Constraint(np.eye(n)[rng.integers(n)] - np.eye(n)[rng.integers(n)], upper=0)],
        ][kind]
    return rows


def random_instance(seed, products=(4, 10)):
    """Preferences over up to eight orders of magnitude, zeros, odd units, and rows of all kinds."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(*products), rng.integers(1, 6)
    orders = rng.choice([0.5, 2, 4])
    preference = 10 ** rng.uniform(-orders, orders, (m, n))
    preference *= rng.random((m, n)) < rng.choice([0.4, 0.8, 1])
    revenue = rng.uniform(rng.choice([-3, 0, 1]), 5, (m, n) if rng.random() < 0.4 else n)
    if rng.random() < 0.2:
        preference[:, 1:3] = preference[:, :1]  # twins, for dominance
    unit, money = (10.0 ** rng.choice([-12, 0, 0, 12]) for _ in range(2))
    no_purchase, weight = 10 ** rng.uniform(-2, 2, m), rng.random(m) * (rng.random(m) < 0.9)
    return bnb.Instance(
        preference * unit, revenue * money, no_purchase * unit, weight, random_rows(rng, n)
    )


def wide_instance(seed):
    """Preferences over thirty orders of magnitude or more, zeros, losses and rows of all kinds."""
    rng = np.random.default_rng(seed)
    n, m, orders = rng.integers(5, 13), rng.choice([1, 3, 20, 40]), rng.choice([1, 4, 15, 15, 60])
    preference = 10 ** rng.uniform(-orders, orders, (m, n))
    preference *= rng.random((m, n)) < rng.choice([0.08, 0.5, 1])
    revenue = rng.uniform(rng.choice([-5, 0, 4.999]), 5, (m, n) if rng.random() < 0.4 else n)
    group = rng.integers(0, 4, n)
    rows = [bnb.Constraint(group == g, upper=rng.integers(1, 3)) for g in range(rng.choice([0, 4]))]
    rows += [bnb.at_most(rng.integers(1, n))] * rng.integers(2) + random_rows(rng, n)
    return bnb.Instance(preference, revenue, 10 ** rng.uniform(-3, 3, m), rng.random(m) ** 4, rows)


def twins(seed):
    """Products that differ only in revenue, for dominance."""
    rng = np.random.default_rng(seed)
    kind, prices = rng.integers(0, 3, 9), rng.integers(-1, 5, (3, 9) if seed % 2 else 9)
    rows = [
        bnb.Constraint(rng.normal(size=3)[kind], -1, 1),
        bnb.Constraint(rng.random(9) < 0.8, 1, 4),
    ]
    return bnb.Instance(
        (10 ** rng.uniform(-3, 3, (3, 3)))[:, kind], prices, constraints=rows[: seed % 3]
    )


class Events(list):
    """An observer that keeps what it sees."""

    def observe(self, event):
        self.append(event)

    @property
    def nodes(self):
        return [event for event in self if hasattr(event, "outcome")]


def assert_one_record_each(nodes):
    """`nodes` are (id, parent, outcome)."""
    assert sorted(number for number, _, _ in nodes) == list(range(len(nodes)))
    branched = [number for number, _, outcome in nodes if outcome == "branched"]
    assert sorted(parent for _, parent, _ in nodes if parent is not None) == sorted(2 * branched)


def start_bnb(*arguments, module="bnb", cwd=ROOT, **settings):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.Popen(command, cwd=cwd, stdout=subprocess.PIPE, text=True, **settings)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def json_lines(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def with_fixed_costs(instance, seed):
    """Of both signs and several sizes beside what a product earns."""
    rng, n = np.random.default_rng(seed), len(instance.products)
    earned = max(abs(instance.expected_revenue([j])) for j in range(n)) or 1.0
    cost = rng.uniform(rng.choice([-0.5, 0, 0]), 1, n) * (rng.random(n) < 0.8)
    return instance.replace(fixed_cost=cost * earned * rng.choice([0.01, 0.2, 0.2, 3]))


def well_scaled_instances(count):
    """With rows of all kinds and fixed costs, and with numbers that every solver can handle."""
    for seed in range(count):
        rng = np.random.default_rng(seed)
        preference = rng.uniform(0.1, 2, (3, 9)) * (rng.random((3, 9)) < 0.8)
        revenue = rng.uniform(rng.choice([-1, 1]), 3, (3, 9) if seed % 3 else 9)
        instance = bnb.Instance(
            preference, revenue, rng.uniform(0.5, 3, 3), None, random_rows(rng, 9)
        )
        yield with_fixed_costs(instance, seed) if seed % 2 else instance


def mixed_instances(count):
    for seed in range(count):
        yield [random_instance, wide_instance, random_instance, twins][seed % 4](seed)


# Each bound, with the number of instances that a property test gives it.
EVERY_BOUND = pytest.mark.parametrize(
    ("options", "count"),
    [
        ({"solver": "clarabel"}, 12),
        ({"solver": "clarabel", "formulation": "conic-mc"}, 3),
        ({"solver": "ecos"}, 4),
        ({"solver": "native"}, 60),
        ({"solver": "native", "formulation": "threshold"}, 60),
        ({"solver": "native", "formulation": "marginal"}, 40),
        ({"solver": "native", "formulation": "compact"}, 20),
        ({"solver": "native", "formulation": "grouped"}, 8),
        ({"solver": "native", "formulation": "sliced"}, 8),
    ],
    ids=lambda value: " ".join(value.values()) if isinstance(value, dict) else "",
)
