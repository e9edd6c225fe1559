"""Made-up numbers in the layouts of estimation tools, and random models in every layout."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import bnb
from tests.bnb.conjoint.support import (
    DESIGN,
    FAULTS,
    ONE,
    PRICE,
    TWO,
    ZOOM,
    assert_the_draft_gives,
    read,
    utilities,
)
from tests.bnb.conjoint.writers import Survey, Writer

TOOLS = Path(__file__).with_name("tools")
CROSSED = ONE + 0.004 * ZOOM * PRICE


def read_tool(name, **options):
    return bnb.from_coefficients(FAULTS / "products.csv", TOOLS / f"{name}.csv", **options)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("stata_esttab", {}, ONE),
        ("stata_esttab_plain", {}, ONE),
        ("stata_table", {}, CROSSED),
        ("stata_matrix", {}, ONE),
        ("stata_lclogit", {}, TWO),
        ("mlogit_tidy", {}, CROSSED),
        ("statsmodels", {}, CROSSED),
        ("latent_gold", {}, TWO),
        ("pyblp_series", {"rename": {"1": "constant"}}, ONE + 0.25),
        ("pyblp_printed", {"rename": {"1": "constant"}}, ONE + 0.25),
    ],
)
def test_each_is_read_or_refused_with_a_flag_that_works(name, options, expected):
    instance = read_tool(name, **options)
    assert utilities(instance) == pytest.approx(expected)
    assert instance.class_weight == pytest.approx([0.6, 0.4] if len(expected) == 2 else [1])
    for flag in options:
        with pytest.raises(bnb.InputError, match=f"--{flag}"):
            read_tool(name)


@pytest.mark.parametrize("name", ["stata_mixlogit", "mlogit"])
def test_random_coefficients(name):
    drawn = utilities(read_tool(name, draws=2048))
    assert drawn.mean(axis=0) == pytest.approx(ONE[0], abs=1e-3)
    assert drawn.std(axis=0) == pytest.approx(0.7 * ZOOM, abs=3e-3)


def test_a_frame_with_two_rows_of_headings():
    pd = pytest.importorskip("pandas")
    frame = pd.read_csv(FAULTS / "repeated_headings.csv", skiprows=1, index_col=0)
    frame.columns = pd.MultiIndex.from_product([["young", "old"], ["coef", "se"]])
    assert utilities(bnb.from_coefficients(FAULTS / "products.csv", frame)) == pytest.approx(TWO)


@pytest.mark.parametrize(
    ("layout", "has_classes", "least_read"),
    [
        *(("estimates", False, 30), ("reported", False, 60), ("rows_of_statistics", False, 20)),
        *(("rival_models", False, 0), ("class_columns", True, 35), ("two_rows", True, 30)),
        *(("long", True, 60), ("respondents", True, 35)),
    ],
)
@pytest.mark.slow
def test_a_model_is_read_back_or_questioned(layout, has_classes, least_read, tmp_path):
    outcomes = Counter()
    for seed in range(60):
        rng = np.random.default_rng(seed)
        writer = Writer(rng, rng.integers(2, 6) if has_classes else 1)
        text = writer.text(getattr(writer, layout)())
        try:
            instance = read(tmp_path, text)
        except bnb.InputError as error:
            assert "\n" not in str(error)
            assert " --" in str(error), text
            continue
        assert_the_draft_gives(instance, FAULTS / "products.csv", tmp_path / "c.csv")
        found = utilities(instance), instance.class_weight
        is_right = found == (pytest.approx(writer.beta @ DESIGN), pytest.approx(writer.shares))
        assert is_right or instance.fitted_model.doubts, text
        outcomes["read"] += is_right
    assert outcomes["read"] >= least_read


@pytest.mark.slow
def test_a_survey_with_quirks_is_read_back_or_questioned(tmp_path):
    right = 0
    for seed in range(150):
        survey = Survey(seed)
        products, text = survey.texts()
        (tmp_path / "p.csv").write_text(products)
        try:
            instance = read(tmp_path, text, tmp_path / "p.csv")
        except bnb.InputError as error:
            assert "run bnb model" in str(error), text
            continue
        assert survey.is_read_as(instance) or instance.fitted_model.doubts, text
        assert_the_draft_gives(instance, tmp_path / "p.csv", tmp_path / "c.csv")
        right += survey.is_read_as(instance)
    assert right > 135


def test_what_a_release_read_rightly_earns_the_same(tmp_path):
    """The revenues are those that 72056fe or 37e9a80 gave, for files from `writers`."""
    for case in json.loads(TOOLS.with_name("released_readings.json").read_text())["cases"]:
        (tmp_path / "p.csv").write_text(case["products"])
        instance = read(tmp_path, case["coefficients"], tmp_path / "p.csv")
        assert instance.expected_revenue([0, 3, 5]) == pytest.approx(case["revenue"]), case


@pytest.mark.slow
def test_damaged_files_end_in_a_result_or_a_clear_error(tmp_path):
    rng, pieces = np.random.default_rng(0), [*',;"\n_-.e09(*:', "", "nan", "1e400", "sd_", "\n,"]
    for path in [*sorted(TOOLS.iterdir()), FAULTS / "repeated_headings.csv"] * 25:
        text = path.read_text(encoding="utf-8")
        for at in rng.integers(len(text), size=2):
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 6, 40]) :]
        try:
            assert np.isfinite(read(tmp_path, text, draws=2).expected_revenue([0]))
        except bnb.InputError as error:
            assert "\n" not in str(error)
