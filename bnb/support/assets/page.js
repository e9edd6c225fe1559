// Draws a figure in the element before the calling script, once the page has its layout.
function plotHere([traces, layout]) {
  const element = document.currentScript.previousElementSibling;
  const defaults = {
    margin: { t: 30, r: 15, b: 50, l: 70 },
    font: { family: "system-ui, sans-serif" },
    hovermode: "closest",
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
  };
  // Only buttons that stay on this machine: plotly's own set can upload the figure.
  const buttons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
  const settings = { responsive: true, displaylogo: false, modeBarButtons: buttons };
  // Without WebGL, large figures are still drawn, only slowly.
  if (traces.some((trace) => trace.type === "scattergl") && !document.createElement("canvas").getContext("webgl")) {
    traces = traces.map((trace) => ({ ...trace, type: "scatter" }));
  }
  element.drawn = new Promise((done) => addEventListener("DOMContentLoaded", done)).then(() =>
    Plotly.newPlot(element, traces, { ...defaults, ...layout }, settings),
  );
}
