"""Enumeration in fractions, which shares no code with the checker, and certificates in pieces."""

import itertools
import json
import math
import zipfile
from fractions import Fraction

import numpy as np

import bnb
from bnb.files import json_form


def exact_revenue(instance, offered):
    revenue = np.broadcast_to(instance.revenue, instance.preference.shape)
    total = -sum(Fraction(instance.arrays.fixed_cost[j]) for j in offered)
    for i, weight in enumerate(instance.class_weight):
        own = [Fraction(instance.preference[i, j]) for j in offered]
        earned = sum(nu * Fraction(revenue[i, j]) for nu, j in zip(own, offered, strict=True))
        total += Fraction(weight) * earned / (Fraction(instance.no_purchase[i]) + sum(own))
    return total


def is_exactly_feasible(instance, offered):
    for row in instance.constraints:
        use = sum(map(Fraction, row.coefficients[list(offered)]))
        if use > (math.inf if row.upper is None else row.upper):
            return False
        if use < (-math.inf if row.lower is None else row.lower):
            return False
    return True


def subsets(products):
    return (e for k in range(len(products) + 1) for e in itertools.combinations(products, k))


def exact_optimum(instance):
    feasible = (
        e for e in subsets(range(len(instance.products))) if is_exactly_feasible(instance, e)
    )
    return max((exact_revenue(instance, each) for each in feasible), default=-math.inf)


def is_true(claim):
    instance, offered = json_form.from_json(claim["instance"]), claim["assortment"]
    bound = -math.inf if claim["bound"] is None else claim["bound"]
    is_feasible = offered is None or is_exactly_feasible(instance, [int(j) for j in offered])
    return is_feasible and exact_optimum(instance) <= bound


def pieces(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("claim.json")), archive.read("tree.bin")


def written(path, claim, tree, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path, "w", compression) as archive:
        archive.writestr("claim.json", claim if isinstance(claim, str) else json.dumps(claim))
        archive.writestr("tree.bin", tree)
    return path


def is_accepted(path):
    try:
        return bnb.verify(path).is_proved
    except bnb.InputError:
        return False
