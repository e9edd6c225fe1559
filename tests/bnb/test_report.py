"""The report, in a real browser."""

import json
import shutil

import pytest

import bnb
from bnb.cli import main
from experiments.generators import graph, mixed_logit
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

        def show(*traces):
            assert (
                main(["report", *map(str, traces), "--output", str(tmp_path / "report.html")]) == 0
            )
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
    record = page.locator(".record").first.inner_text()
    assert all(words in record for words in ("outcome: branched", "threshold_bound: "))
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
