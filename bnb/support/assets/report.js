// Shows a node's record in the panel before the calling script, for the tree before that panel.
function showRecords({ keys, rows }) {
  const panel = document.currentScript.previousElementSibling;
  const plot = panel.parentElement.querySelector(".plot");
  let kept = null;
  const show = (row) => {
    const lines = keys.map((key, k) => [key, rows[row][k]]).filter(([, value]) => value !== null);
    panel.textContent = lines.map(([key, value]) => `${key}: ${value}`).join("\n");
  };
  plot.drawn.then(() => {
    plot.on("plotly_hover", (event) => show(event.points[0].customdata));
    plot.on("plotly_click", (event) => show((kept = event.points[0].customdata)));
    plot.on("plotly_unhover", () => kept !== null && show(kept));
  });
}
