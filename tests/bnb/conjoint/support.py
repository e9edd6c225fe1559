"""One small market, whose utilities the tests work out by hand."""

from pathlib import Path

import numpy as np

import bnb
from bnb.cli import main

FAULTS = Path(__file__).with_name("faults")
BRAND = np.array(["acme", "acme", "acme", "bolt", "bolt", "bolt", "cato", "cato"])
ZOOM, WIFI = np.array([0, 1, 1, 0, 1, 1, 0, 1]), np.array([0, 0, 1, 1, 0, 1, 0, 1])
PRICE = np.array([100, 150, 200, 100, 200, 150, 100, 200])
ACME, BOLT, CATO = (1.0 * (each == BRAND) for each in ("acme", "bolt", "cato"))
NAMES, DESIGN = ["acme", "bolt", "zoom", "wifi", "price"], np.array([ACME, BOLT, ZOOM, WIFI, PRICE])
FIRST, SECOND = np.array([0.6, 0.2, 0.9, 0.5, -0.015]), np.array([-0.4, 0.7, 0.2, 1.1, -0.006])
ONE, TWO = np.array([FIRST @ DESIGN]), np.array([FIRST, SECOND]) @ DESIGN


def read(folder, text, products=FAULTS / "products.csv", **options):
    (folder / "c.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
    return bnb.from_coefficients(products, folder / "c.csv", **options)


def objections(folder, text, **options):
    """Return the stop, or else the doubts, as one text."""
    try:
        return " ".join(read(folder, text, **options).fitted_model.doubts)
    except bnb.InputError as error:
        return str(error)


def assert_the_draft_gives(instance, products, coefficients, *flags, suffix=".csv", **options):
    """Draft a model file beside the coefficients, and compare its instance bit for bit."""
    draft = coefficients.with_name(f"draft{suffix}")
    command = ["model", products, "--coefficients", coefficients, "--output", draft, *flags]
    assert main([*map(str, command)]) == 0
    assert bnb.from_model(products, draft, **options).sha256() == instance.sha256()


def utilities(instance):
    return np.log(instance.preference / instance.no_purchase[:, np.newaxis])
