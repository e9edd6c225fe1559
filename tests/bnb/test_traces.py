import gc
import json
import tracemalloc

import networkx as nx
import pytest

import bnb
from bnb.cli import main
from bnb.solving.assembly import driver_of
from bnb.solving.options import Options
from bnb.solving.planning import Method
from experiments.generators import graph, mixed_logit
from tests.support import assert_one_record_each, json_lines

INSTANCE = graph(60, capacity=10)


def traced(path, candidates=False, **options):
    recording = bnb.Recording(trace=path, trace_candidates=candidates)
    return bnb.solve(
        INSTANCE, **{"solver": "native", "branching": "pseudo-cost", **options}, recording=recording
    )


@pytest.mark.parametrize(
    "options", [{}, {"node_limit": 7}, {"heuristics": False, "gap": 0.003}, {"branching": None}]
)
@pytest.mark.slow(keep=2)
def test_what_a_trace_holds(options, tmp_path):
    result = traced(tmp_path / "trace", **options)
    header, *events, summary = json_lines(tmp_path / "trace")
    assert (header["version"], header["instance"]["sha256"]) == (1, INSTANCE.sha256())
    assert header["options"]["solver"] == "native"
    assert "numba" in header["packages"]
    assert summary == {"event": "summary", **result.to_json()}
    nodes = [event for event in events if event["event"] == "node"]
    assert_one_record_each([(node["id"], node["parent"], node["outcome"]) for node in nodes])
    assert len({tuple(node) for node in nodes}) == 1
    assert sum(node["outcome"] not in ("open", "dropped") for node in nodes) == result.nodes
    assert [event for event in events if event["event"] == "incumbent"][-1][
        "revenue"
    ] == result.revenue


@pytest.mark.parametrize(
    "options",
    [
        {"branching": "reliability"},
        {"branching": None, "steps": bnb.Steps(dive=False)},
        {"solver": "clarabel", "node_limit": 5},
    ],
)
@pytest.mark.slow(keep=1)
def test_two_runs_differ_only_in_times(options, tmp_path):
    traces = []
    for name in "ab":
        traced(tmp_path / name, candidates=True, **options)
        lines = json_lines(tmp_path / name)
        traces.append(
            [
                {k: v for k, v in line.items() if k != "time" and "seconds" not in k}
                for line in lines
            ]
        )
    assert traces[0] == traces[1]


def test_candidates_on_request(tmp_path):
    traced(tmp_path / "trace", candidates=True, node_limit=1)
    root, child, _ = bnb.read_trace(tmp_path / "trace").nodes
    chosen = max(root["candidates"], key=lambda candidate: candidate["score"])
    assert f"[{chosen['item']}]" in child["branch"]
    assert len(root["x"]) == 60
    assert "reduced_cost" in chosen["features"]


def test_a_trace_as_a_frame_a_tree_and_files(tmp_path):
    pytest.importorskip("pandas")
    traced(tmp_path / "trace", candidates=True, node_limit=9)
    trace = bnb.read_trace(tmp_path / "trace")
    assert trace.to_dataframe()["id"].tolist() == [node["id"] for node in trace.nodes]
    assert nx.is_arborescence(tree := trace.to_networkx())
    for name in ("tree.graphml", "tree.dot"):
        assert main(["tree", str(tmp_path / "trace"), "--output", str(tmp_path / name)]) == 0
    assert set(nx.read_graphml(tmp_path / "tree.graphml", node_type=int).edges) == set(tree.edges)
    assert (tmp_path / "tree.dot").read_text().count("->") == len(tree.edges)


def test_integrals_by_hand():
    incumbents = [
        {"time": t, "revenue": value, "global_bound": None} for t, value in ((1, 8), (2, 10))
    ]
    nodes = [{"time": 3, "incumbent": 10, "global_bound": 20}]
    trace = bnb.Trace({}, nodes, incumbents, {"seconds": 5, "revenue": 10, "bound": 10})
    assert trace.primal_integral() == pytest.approx(1 + 0.2)
    assert trace.dual_integral() == pytest.approx(3 + 2 * 0.5)


def test_a_cut_trace_opens_and_a_damaged_one_is_refused(tmp_path):
    traced(path := tmp_path / "trace", node_limit=5)
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:-2]) + lines[-2][:40])
    cut = bnb.read_trace(path)
    events = [*cut.nodes, *cut.incumbents, *cut.turns]
    assert (len(events), cut.summary) == (len(lines) - 3, None)
    path.write_text("".join([lines[0], "{\n", *lines[1:]]))
    with pytest.raises(bnb.InputError, match="line 2: the line is damaged"):
        bnb.read_trace(path)
    path.write_text(json.dumps(json.loads(lines[0]) | {"version": 2}) + "\n")
    with pytest.raises(bnb.InputError, match="has format 2"):
        bnb.read_trace(path)


@pytest.mark.slow
def test_an_open_node_holds_nothing_per_pair():
    products, classes = 150, 40
    options = Options(
        "compact",
        "native",
        "pseudo-cost",
        1e-4,
        None,
        15,
        True,
        "best-bound",
        "revenue",
        bnb.Steps(),
    )
    search = driver_of(mixed_logit(products, classes), Method(options))
    tracemalloc.start()
    search.run()
    gc.collect()
    nodes, with_search = search.shared.open_nodes, tracemalloc.get_traced_memory()[0]
    del search  # what stays is in Python's and numba's caches
    gc.collect()
    held = with_search - tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert nodes > 10
    assert 100 < held / nodes < 50 * (products + classes) < 8 * products * classes / 4
