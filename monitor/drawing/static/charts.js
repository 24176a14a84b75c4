// Draws each [data-figure] in the colours of the present theme.
"use strict";

function drawCharts() {
  const theme = getComputedStyle(document.documentElement);
  for (const chart of document.querySelectorAll("[data-figure]")) {
    const coloured = chart.dataset.figure.replace(/var\((--[a-z-]+)\)/g, (_, name) => theme.getPropertyValue(name).trim());
    if (chart.drawn === coloured) continue;
    chart.drawn = coloured;
    const { data, layout } = JSON.parse(coloured);
    if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false; // a finger scrolls the page
    Plotly.react(chart, data, layout, { displayModeBar: false, responsive: true });
  }
}

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawCharts);
document.addEventListener("refreshed", drawCharts);
drawCharts();
