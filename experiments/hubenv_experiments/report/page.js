// Charts are drawn when they are first shown: a page holds hundreds, and most stay behind a tab.
"use strict";

const touch = matchMedia("(pointer: coarse)").matches;
const config = {
  displaylogo: false,
  displayModeBar: touch ? false : "hover",
  modeBarButtons: [["toImage", "resetScale2d"]],
  typesetMath: false,
};

function draw(chart) {
  const width = chart.clientWidth;
  if (!width || (chart.layout && chart.layout.width === width)) return;
  if (chart.layout) return Plotly.relayout(chart, { width });
  const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
  // On a phone, a drag must scroll the page.
  return Plotly.newPlot(chart, data, { ...layout, width, dragmode: touch ? false : "zoom" }, config);
}

let pending = 0;
async function drawShown() {
  pending += 1;
  document.body.ariaBusy = "true";
  for (const chart of document.querySelectorAll(".chart")) {
    const drawing = draw(chart);
    // The pause lets the browser paint, and answer a click.
    if (drawing) await drawing.then(() => new Promise((resume) => setTimeout(resume)));
  }
  pending -= 1;
  document.body.ariaBusy = String(pending > 0);
}

for (const tabs of document.querySelectorAll(".tabs")) {
  const buttons = [...tabs.children];
  const pages = tabs.nextElementSibling.children;
  for (const chosen of buttons) {
    chosen.addEventListener("click", () => {
      buttons.forEach((button, i) => {
        button.ariaPressed = String(button === chosen);
        pages[i].hidden = button !== chosen;
      });
      drawShown();
    });
  }
}
addEventListener("resize", drawShown);
drawShown();
