// Shows a node's record in the panel before the calling script, for the tree before that panel.
function showRecords({ keys, rows }) {
  const panel = document.currentScript.previousElementSibling;
  const plot = panel.parentElement.querySelector(".plot");
  let selected = null;
  const show = (row) => {
    const lines = keys.map((key, k) => [key, rows[row][k]]).filter(([, value]) => value !== null);
    const asElement = ([key, value]) =>
      Object.assign(document.createElement("div"), { textContent: `${key}: ${value}\n` });
    panel.replaceChildren(...lines.map(asElement));
  };
  plot.drawn.then(() => {
    const otherShapes = plot.layout.shapes ?? [];
    const select = ({ x, y, customdata }) => {
      show((selected = customdata));
      const inPixels = { xsizemode: "pixel", ysizemode: "pixel", x0: -9, x1: 9, y0: -9, y1: 9 };
      const ring = { type: "circle", name: "selected", xanchor: x, yanchor: y, ...inPixels };
      Plotly.relayout(plot, { shapes: [...otherShapes, { ...ring, line: { color: "#1d2733", width: 2 } }] });
      panel.scrollIntoView({ block: "nearest" });
    };
    plot.on("plotly_hover", (event) => show(event.points[0].customdata));
    plot.on("plotly_click", (event) => select(event.points[0]));
    plot.on("plotly_unhover", () => selected !== null && show(selected));
  });
}
