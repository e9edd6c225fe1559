"""The report, in a real browser."""

import json
import shutil

import pytest

import bnb
from bnb.cli import main
from experiments.comparison import write_comparison
from experiments.generators import graph, mixed_logit
from tests.experiments.test_fair_studies import failed, record
from tests.support import json_lines

pytestmark = pytest.mark.slow

NAME = "</script><script>window.ran = true</script><img src=x onerror='window.ran = true'>"
ALL_DRAWN = "Promise.all([...document.querySelectorAll('.plot')].map(p => p.drawn.then(() => 1)))"
WHERE_IS_NODE = """([id]) => {
  const plot = document.querySelector(".tree .plot"), box = plot.getBoundingClientRect();
  const layer = plot.data.find((each) => each.text?.includes(id)), k = layer.text.indexOf(id);
  const { xaxis, yaxis } = plot._fullLayout;
  const place = (axis, value) => axis._offset + axis.d2p(value);
  return [box.x + place(xaxis, layer.x[k]), box.y + place(yaxis, layer.y[k])];
}"""
# The layers of each plot that has some of a type or a mode.
LAYERS = """(kind) => [...document.querySelectorAll(".plot")]
  .map((plot) => plot.data.filter((layer) => [layer.type, layer.mode].includes(kind)))
  .filter((layers) => layers.length)"""
RING = """() => {
  const k = document.querySelector(".tree .plot").layout.shapes.findIndex((s) => s.name);
  const ring = document.querySelector(`.tree .shapelayer path[data-index="${k}"]`);
  const box = ring?.getBoundingClientRect();
  return box && [box.x + box.width / 2, box.y + box.height / 2];
}"""
OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


@pytest.fixture
def open_report(tmp_path):
    pytest.importorskip("plotly")
    playwright = pytest.importorskip("playwright.sync_api")
    browser_path = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser_path:
        pytest.skip("there is no chromium on the PATH")
    with playwright.sync_playwright() as driver:
        page, trouble = (
            driver.chromium.launch(executable_path=browser_path).new_page(offline=True),
            [],
        )
        page.set_default_timeout(120_000)
        page.set_viewport_size({"width": 1400, "height": 1000})
        page.on("pageerror", trouble.append)
        page.on(
            "request",
            lambda request: request.url.endswith("report.html") or trouble.append(request.url),
        )

        def show(*traces, width=None):
            """With no traces, it opens the report.html that is there."""
            if traces:
                command = ["report", *map(str, traces), "--output", str(tmp_path / "report.html")]
                assert main(command) == 0
            if width:
                page.set_viewport_size({"width": width, "height": 667})
            page.goto((tmp_path / "report.html").as_uri(), timeout=120_000)
            page.evaluate(ALL_DRAWN)
            return page

        yield show
        assert trouble == []


def trace_of(path, **options):
    plain = graph(60, capacity=10)
    names = {
        "products": [f"{NAME} {j}" for j in range(60)],
        "classes": [f"{NAME} {i}" for i in range(60)],
    }
    instance = bnb.Instance(
        plain.preference, plain.revenue, 1, plain.class_weight, plain.constraints, **names
    )
    options = {"solver": "native", "formulation": "threshold", **options}
    options.setdefault("steps", bnb.Steps(dive=False))
    bnb.solve(instance, recording=bnb.Recording(trace=path), **options)
    return path


def point_at(page, node):
    x, y = page.evaluate(WHERE_IS_NODE, [node])
    page.mouse.move(x, y, steps=3)
    page.wait_for_function(
        f"document.querySelector('.record').textContent.startsWith('id: {node}\\n')"
    )
    return x, y


def test_traces_side_by_side(open_report, tmp_path):
    killed = trace_of(tmp_path / "<b>killed.jsonl", branching="most-fractional")
    killed.write_bytes(killed.read_bytes()[:20_000])
    page = open_report(
        trace_of(tmp_path / "whole.jsonl"), killed, trace_of(tmp_path / "none", node_limit=0)
    )
    assert page.locator(".tree .plot").count() == 3
    page.mouse.click(*point_at(page, 0))
    page.mouse.move(5, 5)
    shown = page.locator(".record").first.inner_text()
    assert all(words in shown for words in ("outcome: branched", "threshold_bound: "))
    text = page.locator("body").inner_text()
    assert all(
        words in text
        for words in (NAME, "<b>killed", "cut short", "no purchase", "most-fractional")
    )
    assert page.evaluate("window.ran") is None
    rules = page.locator(".words tr", has_text="threshold: cannibalisation").inner_text()
    assert all(words in rules for words in ("differs", "threshold: most-fractional"))
    assert "dive: switched off" in page.locator(".words").inner_text()


def test_a_race(open_report, tmp_path):
    path = tmp_path / "race"
    instance, recording = mixed_logit(120, 40, 30, 2.0, 0.01), bnb.Recording(trace=path)
    result = bnb.solve(instance, solver="native", node_limit=300, recording=recording)
    page = open_report(path)
    rows = page.locator("table", has_text="seconds in the lead").locator("tr").all_inner_texts()
    assert {row.split()[0] for row in rows[1:]} == {"threshold", "marginal", "conic"}
    assert [row.split()[0] for row in rows if "won" in row] == [result.winner]
    assert "marginal" in page.locator(".tree .annotation").all_text_contents()
    assert "The leader is a forecast" in page.locator("body").inner_text()
    lines = page.evaluate(LAYERS, "lines+markers")[0]
    (winner,) = (line for line in lines if line["name"] == result.winner)
    assert (winner["x"][-1], winner["y"][-1]) == (result.seconds, result.bound)
    by_step, by_bound = page.evaluate(LAYERS, "bar")
    assert {"threshold", "marginal", "conic"} < {bar["name"] for bar in by_bound}
    for bars in (by_step, by_bound):
        assert sum(bar["x"][0] for bar in bars) == pytest.approx(result.seconds)


def test_the_time_adds_up_when_resumed_stopped_or_on_threads(open_report, tmp_path):
    instance, saved = mixed_logit(120, 40, 30, 2.0, 0.01), tmp_path / "saved"
    paths = [tmp_path / name for name in ("later", "stopped", "threads")]
    first = bnb.solve(
        instance, solver="native", node_limit=2, recording=bnb.Recording(checkpoint=saved)
    )
    later, stopped, threads = (bnb.Recording(trace=path) for path in paths)
    results = [
        bnb.resume(saved, node_limit=40, recording=later),
        bnb.solve(instance, "conic-mc", time_limit=0.2, recording=stopped),
        bnb.solve(
            instance, solver="native", node_limit=60, recording=threads, parallel=bnb.Parallel(2)
        ),
    ]
    page = open_report(*paths)
    bars = {bar["name"]: bar["x"] for bar in page.evaluate(LAYERS, "bar")[0]}
    totals = [sum(seconds) for seconds in zip(*bars.values(), strict=True)]
    assert totals == pytest.approx([each.seconds for each in results])
    assert first.seconds <= bars["before resuming"][0] < results[0].seconds
    text = page.locator("body").inner_text()
    assert "later was resumed" in text and "stopped was resumed" not in text


@pytest.mark.parametrize("width", [375, 1400])
def test_the_selected_node_is_marked_named_and_in_view(width, open_report, tmp_path):
    page = open_report(trace_of(tmp_path / 'a "quoted" name.jsonl', node_limit=4), width=width)
    # The tree ends at the window's lower edge, so that its panel starts out of view.
    page.evaluate("document.querySelector('.tree .plot').scrollIntoView({block: 'end'})")
    page.mouse.click(*point_at(page, 2))
    page.wait_for_function(f"({RING})()")
    page.mouse.move(1, 1)
    assert page.evaluate(RING) == pytest.approx(page.evaluate(WHERE_IS_NODE, [2]), abs=2)
    box = page.locator(".record").bounding_box()
    assert 0 <= box["y"] < box["y"] + box["height"] <= page.viewport_size["height"] + 1
    branch = next(
        e["branch"] for e in json_lines(tmp_path / 'a "quoted" name.jsonl') if e.get("id") == 2
    )
    assert (
        f"{NAME} {branch[2:].partition(']')[0]} in ({branch})"
        in page.locator(".record").inner_text()
    )
    drawn = " ".join(page.locator("svg text").all_text_contents())
    assert 'a "quoted" name: bound' in drawn and "&quot;" not in drawn
    assert page.evaluate(OVERFLOW) <= 0 and page.evaluate("window.ran") is None


def test_a_studys_page_fits_a_phone_and_opens_with_its_alerts(open_report, tmp_path):
    name = f'"mine" {NAME}'
    records = [record("a", 0), record("a", 1), record(name, 0), failed(name, 1, "x" * 300)]
    write_comparison("report", records, tmp_path)
    page = open_report(width=375)
    assert page.locator(".alert").bounding_box()["y"] < 120
    assert name in page.locator("svg text").all_text_contents()
    assert page.evaluate(OVERFLOW) <= 0 and page.evaluate("window.ran") is None


def test_fifty_thousand_nodes(open_report, tmp_path):
    header, *events = json_lines(trace_of(tmp_path / "trace", node_limit=1))
    root = next(event for event in events if event["event"] == "node")
    gap, nodes = root["bound_after"] - root["incumbent"], [root]
    for k in range(1, 50_001):
        bound = root["incumbent"] + gap * (1 - k.bit_length() / 17 - k % 7 / 200)
        place = {"id": k, "parent": (k - 1) // 2, "outcome": "branched" if k < 25_000 else "pruned"}
        nodes.append(root | place | {"bound_after": bound, "time": root["time"] + k / 1000})
    (tmp_path / "large").write_text("".join(json.dumps(line) + "\n" for line in [header, *nodes]))
    page = open_report(tmp_path / "large")
    point_at(page, 2)
    assert "pruned (25001)" in page.locator(".tree").inner_text()


def test_thousands_of_classes_take_a_few_rows(open_report, tmp_path):
    instance = mixed_logit(30, 3000, 3, taste_spread=1.5).replace(
        fixed_cost=0.01, rivals={NAME: 0.5}
    )
    bnb.solve(instance, solver="native", recording=bnb.Recording(trace=tmp_path / "trace"))
    page = open_report(tmp_path / "trace")
    text = page.locator("body").inner_text()
    assert all(
        words in text for words in ("Purchase rate", "that buy 50% to 90%", "fixed cost", NAME)
    )
    assert page.locator("tr").count() - page.locator(".words tr").count() < 25
