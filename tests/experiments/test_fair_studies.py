"""A study takes turns, tests its differences, and tells the whole truth in every file."""

import csv
import json
import math

import numpy as np
import pytest
from scipy import stats

from experiments import cases, comparison, executors, generators
from experiments.cli import main
from experiments.paired_tests import PairedTest, paired_table
from experiments.runs import Case, Run, Variant, execute
from tests.support import optimum, random_instance, with_fixed_costs

pytest.importorskip("plotly")


def record(variant, instance, seconds=1.0, **changes):
    figures = {"revenue": 2.0, "bound": 2.0, "gap": 0.0, "nodes": 99, "status": "optimal"}
    names = {"variant": variant, "instance": str(instance), "group": "", "kind": "solve"}
    times = {"seconds": seconds, "cpu_seconds": seconds, "options": {"time_limit": 50}}
    return figures | names | times | changes


def failed(variant, instance, error="it broke"):
    kept = "variant", "instance", "group", "kind", "options"
    whole = record(variant, instance)
    return {key: whole[key] for key in kept} | {"status": "failed", "error": error}


def row_of(table, variant):
    heading, rows = table
    return [dict(zip(heading, row, strict=True)) for row in rows if variant in row[:2]]


def verdicts(records, variant="b"):
    return [row["verdict"] for row in row_of(paired_table(records, ()), variant)]


def files_of(records, folder):
    comparison.write_comparison("study", records, folder)
    ends = "md", "tex", "html", "csv"
    texts = {end: (folder / f"study.{end}").read_text(encoding="utf-8-sig") for end in ends}
    return texts | {"html": texts["html"].rpartition("<body>")[2]}


def test_the_paired_test_is_students():
    first, second = np.random.default_rng(0).lognormal(size=(2, 9))
    known = stats.ttest_rel(np.log(first), np.log(second))
    test = PairedTest.of(np.log(first / second).tolist())
    assert test.p == pytest.approx(known.pvalue)
    assert (test.low, test.high) == pytest.approx(np.exp(known.confidence_interval(0.95)))
    assert test.ratio == pytest.approx(stats.gmean(first / second))


@pytest.mark.parametrize(
    ("factor", "wanted", "least"),
    [
        (1.0, "no significant difference", 197),
        (1.03, "no significant difference", 190),
        (1.5, "slower", 190),
        (0.6, "faster", 190),
    ],
)
def test_noise_is_seldom_taken_for_a_difference(factor, wanted, least):
    rng, right = np.random.default_rng(1), 0
    for _ in range(200):
        true = rng.lognormal(1, 1, 8)
        times = {"a": true, "b": true * factor}
        records = [
            record(v, k, times[v][k] * rng.lognormal(0, 0.1)) for v in "ab" for k in range(8)
        ]
        right += verdicts(records)[0].startswith(wanted)
    assert right >= least


def test_cpu_time_decides_unless_a_variant_has_workers():
    base = [record("a", k) for k in range(5)]
    disturbed = [record("b", k, 0.66, cpu_seconds=1.11) for k in range(5)]
    assert verdicts(base + disturbed) == ["slower", "no significant difference"]
    assert verdicts(base + [e | {"options": {"workers": 2}} for e in disturbed])[0] == "faster"


def test_neither_a_shorter_limit_nor_failures_pass_for_speed():
    base, stopped = [record("a", k, 9.0) for k in range(8)], {"status": "feasible"}
    hasty = [record("b", k, 0.1, options={"time_limit": 0.1}, **stopped) for k in range(8)]
    assert verdicts(base + hasty) == ["no significant difference", "too few samples"]
    crashing = [record("b", k) if k % 2 else failed("b", k) for k in range(8)]
    assert verdicts(base + crashing)[0] == "faster (on 4 of 8 runs)"


def test_records_without_cpu_time_show_none():
    records = [record("a", 0), record("a", 1, status="feasible")]
    for each in records:
        del each["cpu_seconds"]
    (row,) = row_of(comparison.summary_table(records), "a")
    assert (row["CPU seconds"], row["CPU ratio"], row["seconds"]) == ("-", "-", "≥ 7.1")


def test_permutations_of_one_instance_are_one_sample():
    def records(instances):
        labels = [(f"{k}-{seed}", str(k)) for k in range(instances) for seed in range(6)]
        return [record(v, k, 1 + (v == "b"), original=of) for v in "ab" for k, of in labels]

    assert [row["samples"] for row in row_of(paired_table(records(2), ()), "b")] == ["2", "2"]
    assert verdicts(records(2))[0] == "too few samples"
    assert verdicts(records(1))[0] == "slower"


def test_a_failed_run_is_in_no_mean_and_a_stopped_one_is_a_lower_limit(tmp_path):
    records = [record("a", k) for k in range(2)]
    records += [record("b", 0), failed("b", 1), failed("c", 0), failed("c", 1)]
    records += [record("d", 0), record("d", 1, status="feasible", nodes=3, gap=0.5, bound=3.0)]
    (b,), (c,), (d,) = (row_of(comparison.summary_table(records), name) for name in "bcd")
    assert (b["solved"], b["nodes"], b["seconds"]) == ("1/2, 1 failed", "99.0", "1")
    assert (c["nodes"], c["seconds"], c["CPU ratio"]) == ("-", "-", "-")
    assert (d["nodes"], d["gap"]) == ("≥ 19.0", "25.000%")
    assert [row["samples"] for row in row_of(paired_table(records, ()), "d")] == ["2", "1"]
    files = files_of(records, tmp_path)
    lines = list(csv.DictReader(files["csv"].splitlines()))
    assert [(e["nodes"], e["nodes_are_lower_limit"]) for e in lines[-3:]] == [
        ("", "False"),
        ("99", "False"),
        ("3", "True"),
    ]
    assert "<td>≥ 3</td>" in files["html"] and r"$\geq$ 19.0" in files["tex"]
    assert all("FAILED 1, b: it broke" in text for text in files.values())


def test_a_contradiction_stands_at_the_top_of_every_file(tmp_path):
    records = [record("a", k) for k in range(5)]
    records += [record("b", k, 0.1, revenue=1.0 + (k > 0), bound=1.0 + (k > 0)) for k in range(5)]
    files = files_of(records, tmp_path)
    for end, first_table in {"md": "|", "tex": r"\begin", "html": "<table>"}.items():
        assert "CONTRADICTION 0: a found" in files[end].partition(first_table)[0]
        assert "faster" not in files[end]
    assert [bool(e["alert"]) for e in csv.DictReader(files["csv"].splitlines())].index(True) == 5


def test_permutations_can_contradict_each_other(tmp_path):
    records = [record("a", "x"), record("a", "x-1", revenue=1.0, bound=1.0, original="x")]
    assert "CONTRADICTION x-1" in files_of(records, tmp_path)["md"]


def test_the_files_say_what_each_variant_is_and_its_name_stays_text(tmp_path):
    name, options = "<i>50% & \\input{x}_\n", {"branching": "mine:Rule", "dive": False}
    files = files_of([record("a", 0), record(name, 0, options=options, begun="later")], tmp_path)
    assert all('branching = "mine:Rule", dive = false' in files[end] for end in ("md", "tex"))
    assert "mine:Rule" in files["html"] and "<i>" not in files["html"]
    assert "<h3>CPU time</h3>" in files["html"] and "<h3>Nodes</h3>" in files["html"]
    rows = [line for line in files["tex"].splitlines() if not line.startswith("%")]
    assert not any(r"\input" in line for line in rows)
    assert any(r"$<$i$>$50\% \& \textbackslash{}input\{x\}\_" in line for line in rows)
    assert "1 of its runs were made at another time" in files["md"]


def test_a_permutation_is_the_same_problem():
    for seed in range(20):
        instance = with_fixed_costs(random_instance(seed), seed)
        instance = instance.replace(columns={"shelf": list(range(len(instance.products)))})
        _, *others = cases.with_permutations([Case("x", lambda i=instance: i)], 2)
        for permuted in (case.build() for case in others):
            assert optimum(permuted) == pytest.approx(optimum(instance), rel=1e-12)
            assert [instance.products[int(j)] for j in permuted.columns["shelf"]] == [
                *permuted.products
            ]
    assert len({others[0].sha256, others[1].sha256, instance.sha256()}) == 3
    assert others[0].build().sha256() == others[0].sha256


def test_waiting_takes_no_cpu_time():
    variant = Variant("a", {"solver": "native", "observers": ["tests.plug_ins:Sleeps"]})
    found = execute(generators.uniform(12, 3), variant)
    assert 0 < found["cpu_seconds"] < found["seconds"] / 2


def test_a_job_keeps_a_process_for_each_variant_that_is_still_to_come(monkeypatch):
    class Pool:
        def __init__(self, *arguments):
            made.append(self)
            self._processes, self.is_open = {}, True

        def submit(self, *arguments):
            assert self.is_open

        def shutdown(self, cancel_futures):
            self.is_open = False

    monkeypatch.setattr(executors, "ProcessPoolExecutor", Pool)
    for most, processes in ((12, 4), (3, 5)):
        monkeypatch.setattr(executors, "MOST_PROCESSES", most)
        made, lane = [], executors._Lane()
        runs = [Run(Case("x", list), Variant(name, {})) for name in "abcdabcd"]
        for k, run in enumerate(runs):
            lane.submit(run, runs[k + 1 :])
            assert sum(pool.is_open for pool in made) <= most
        assert (len(made), sum(pool.is_open for pool in made)) == (processes, 1)


@pytest.mark.slow
def test_identical_variants_take_turns_and_do_not_differ(tmp_path, capsys):
    study = """permutations = 1
    options = {solver = "native", formulation = "threshold", dive = false}
    instances = [{family = "graph", products = 30, capacity = 5, seeds = [1, 2, 3, 4, 5, 6]}]
    variants = {a = {}, b = {}}"""
    (tmp_path / "s.toml").write_text(study)
    assert main(["study", str(tmp_path / "s.toml"), "--output", str(tmp_path)]) == 0
    (nodes,) = (e for e in capsys.readouterr().out.splitlines() if "1 to 1 " in e and "nodes" in e)
    assert "no significant difference" in nodes
    stored = sorted(tmp_path.glob("runs/*"), key=lambda path: path.stat().st_mtime_ns)
    records = [json.loads(path.read_text()) for path in stored]
    assert "".join(each["variant"] for each in records) == "abba" * 6
    assert all(math.isfinite(each["cpu_seconds"]) for each in records)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("permutations = -1\nvariants.a = {}", "permutations: expected 0 to 1000"),
        ("permutations = 2\nvariants.a = {start = [0]}", "give their names"),
    ],
)
def test_wrong_permutations_are_refused(text, words, tmp_path, capsys):
    (tmp_path / "s.toml").write_text(f'instances = [{{family = "graph"}}]\n{text}')
    assert main(["study", str(tmp_path / "s.toml"), "--output", str(tmp_path)]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.slow
def test_the_papers_tables_show_contradictions_failures_and_stopped_runs(tmp_path):
    flags = "tables --quick --table 3 --formulation milp --time-limit 0.2 --solver highs --output"
    assert main([*flags.split(), str(tmp_path)]) == 0
    assert "≥" in (tmp_path / "table3.md").read_text(encoding="utf-8").splitlines()[-1]
    for pattern, changes in {
        "*-10-set1_milp_root*": {"bound": 0.1},
        "*-50-set1_milp.*": {"status": "failed", "error": "it broke"},
    }.items():
        (path,) = tmp_path.glob(f"runs/{pattern}")
        path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    assert main([*flags.split(), str(tmp_path)]) == 1
    for name in ("table3.md", "table3.tex", "table3.csv", "index.html"):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert "CONTRADICTION table3-2-10-set1" in text and "FAILED table3-2-50-set1" in text
    last = list(csv.DictReader((tmp_path / "table3.csv").read_text().splitlines()))[-1]
    assert (last["solved"], last["tried"], last["nodes"]) == ("0", "1", "")
