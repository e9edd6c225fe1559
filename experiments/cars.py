"""Berry, Levinsohn and Pakes's model of the US car market, from the data that ship with pyblp."""

import numpy as np
from scipy.optimize import fixed_point

import bnb
from bnb.toolkit import require

# Their published estimates: the spread of tastes for each trait, and the weight of price / income.
TASTE_SPREADS = {"constant": 3.612, "hpwt": 4.628, "air": 1.818, "mpd": 1.050, "space": 2.056}
PRICE_OVER_INCOME = -43.501


def cars(year: int = 1971, capacity: float | None = None) -> bnb.Instance:
    """A real fitted model: the US cars of one `year`, 1971 to 1990. It needs the extra `cars`.

    The estimates are Berry, Levinsohn and Pakes's, and their 200 agents are the classes. A sale
    earns the price, and the revenue is per household. `capacity` limits the number of cars.

    The agents were sampled among likely buyers, and their weights add up to 0.154. Multiply a
    breakdown's shares by that: with every car on offer, they are then the observed ones.
    """
    data = require("pyblp.data", "cars", "the family cars")
    products = _of_year(data.BLP_PRODUCTS_LOCATION, year)
    agents = _of_year(data.BLP_AGENTS_LOCATION, year)
    utility = PRICE_OVER_INCOME * np.outer(1 / agents["income"], products["prices"])
    for k, (trait, spread) in enumerate(TASTE_SPREADS.items()):
        utility += spread * np.outer(
            agents[f"nodes{k}"], 1 if trait == "constant" else products[trait]
        )
    utility += _mean_utilities(utility, agents["weights"], products["shares"])
    return bnb.Instance(
        np.exp(utility),
        products["prices"],
        class_weight=agents["weights"],
        constraints=[] if capacity is None else [bnb.at_most(capacity)],
        products=[f"{car['clustering_ids']}-{car['car_ids']}" for car in products],
        columns={"firm": products["firm_ids"].tolist(), "region": products["region"].tolist()},
    )


def _of_year(path: str, year: int) -> np.ndarray:
    table = np.genfromtxt(path, dtype=None, delimiter=",", names=True, encoding="utf-8")
    years = table["market_ids"]
    if year not in years.tolist():
        raise bnb.InputError(f"year: expected {years.min()} to {years.max()}, got {year!r}")
    return table[years == year]


def _mean_utilities(utility: np.ndarray, weights: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """What each car's utility needs besides, for these shares: their contraction mapping."""

    def nearer(means: np.ndarray) -> np.ndarray:
        preference = np.exp(utility + means)
        return means + np.log(shares / (weights / (1 + preference.sum(axis=1)) @ preference))

    return fixed_point(nearer, np.log(shares), xtol=1e-12, maxiter=10_000, method="iteration")
