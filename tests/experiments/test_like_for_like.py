"""A study says where its variants differ in more than was asked."""

import shutil

import pytest

from experiments import like_for_like
from experiments.cli import main
from experiments.generators import mixed_logit
from experiments.runs import Variant, execute
from experiments.study import study_runs
from tests.support import EXAMPLES, ROOT

SHOP = mixed_logit(20, 6, 4, taste_spread=1.5)


def remarks(variants, instance=SHOP):
    records = [
        execute(instance, each)
        | {"instance": "shop", "variant": each.name, "kind": each.kind, "options": each.options}
        for each in variants
    ]
    assert all(record["plan"]["steps"] for record in records)
    return list(like_for_like.remarks(records))


@pytest.mark.filterwarnings("ignore:most-fractional")
@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ({}, {"branching": "strong"}, "only a runs dive (a branching rule is named)"),
        ({"cuts": "examples.cuts:Covers"}, {}, "only b runs dive (a plug-in must see every node)"),
        ({}, {"bounds": "paper"}, "only a runs objective_cut (the ranges are the paper's)"),
        ({}, {"solutions": 2}, "presolve, marginal_fixing, dominance (several solutions"),
        ({"formulation": "threshold"}, {"formulation": "marginal"}, "and by cannibalisation"),
        ({"formulation": "compact"}, {"formulation": "compact", "dive": False}, "the same steps"),
        (
            {"formulation": "marginal", "branching": "strong"},
            {"formulation": "marginal", "branching": "most-fractional"},
            "marginal-loss ran in place of most-fractional",
        ),
        ({"dive": False}, {"dive": False, "branching": "strong"}, None),
        ({"dive": False}, {"dive": False, "cuts": "examples.cuts:Covers"}, None),
        ({"formulation": "compact"}, {"formulation": "sliced"}, None),
        ({}, {"threshold": False}, None),
        ({}, {"gap": 0.01}, None),
    ],
)
def test_what_a_study_remarks_on(first, second, words):
    pairs = zip("ab", (first, second), strict=True)
    found = remarks([Variant(name, {"solver": "native", **own}) for name, own in pairs])
    assert found == [] if words is None else words in found[0]


def test_a_switch_that_changes_the_winner_of_a_race():
    variants = [
        Variant("a", {"solver": "native"}),
        Variant("b", {"solver": "native", "marginal_fixing": False}),
    ]
    (remark,) = remarks(variants, mixed_logit(60, 30, None, 1.5, leave_share=0.01))
    assert "another bound won the race on 1 of 1 instances" in remark


@pytest.mark.parametrize("study", ["ablation", "conic_ablation", str(EXAMPLES / "study.toml")])
def test_our_own_studies_are_like_for_like(study):
    variants = {run.variant.name: run.variant for run in study_runs(study, None)}
    assert len(variants) > 1
    assert remarks(variants.values()) == []


@pytest.mark.slow
def test_remarks_stand_beside_the_table(tmp_path, capsys):
    pytest.importorskip("plotly")
    released = ROOT / "tests" / "released" / "72056fe"
    command = ["study", str(released / "study.toml"), "--output"]
    old = shutil.copytree(released / "campaign", tmp_path / "old")
    for folder, words in ((old, "from an earlier release"), (tmp_path, "is not like for like")):
        assert main([*command, str(folder)]) == 0
        assert words in capsys.readouterr().out
        assert all(words in (folder / f"study.{end}").read_text("utf-8") for end in ("md", "html"))
