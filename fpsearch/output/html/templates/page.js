"use strict";
// A figure lists its traces by number, since those of many scenarios share a large map.
const { traces, placed, cascades } = JSON.parse(document.getElementById("figures").textContent);
const PRINTED = { width: 960, height: 1250 };

function draw(id, { data, layout }) {
  const element = document.getElementById(id);
  const fit = Math.min(1, PRINTED.width / layout.width, PRINTED.height / layout.height);
  element.parentElement.style.setProperty("--fit", fit);
  // A wide diagram shrinks to the window as long as it stays legible.
  const scale = Math.max(0.72, Math.min(1, (innerWidth - 64) / layout.width));
  const spare = `0 ${layout.width * (scale - 1)}px ${layout.height * (scale - 1)}px 0`;
  element.style.cssText = `width: ${layout.width}px; transform-origin: 0 0; transform: scale(${scale}); margin: ${spare}`;
  const figure = structuredClone({ data: data.map((number) => traces[number]), layout });
  const buttons = layout.xaxis.fixedrange ? ["toImage"] : ["zoom2d", "pan2d", "resetScale2d", "toImage"];
  return Plotly.newPlot(element, { ...figure, config: { displaylogo: false, modeBarButtons: [buttons] } });
}

let selected = 0;

function select(chosen, scroll) {
  selected = chosen;
  rows.forEach((row, rank) => row.setAttribute("aria-current", rank === chosen));
  for (const part of document.querySelectorAll("[data-scenario]")) {
    part.hidden = Number(part.dataset.scenario) !== chosen;
  }
  if (scroll) document.getElementById("spread").scrollIntoView({ behavior: "smooth" });
  const [first, second] = cascades[chosen];
  document.getElementById("second-cascade").parentElement.hidden = !second;
  return Promise.all([draw("cascade", first), second && draw("second-cascade", second)]);
}

const rows = [...document.querySelectorAll("#scenarios tbody tr")];
rows.forEach((row, rank) => {
  row.addEventListener("click", () => select(rank, true));
  row.addEventListener("keydown", (event) => event.key === "Enter" && select(rank, true));
});

// Paper has no slider and nothing to unfold: it gets the last step, and all lists of a printable length.
addEventListener("beforeprint", () => {
  if (rows.length) select(selected, false);
  for (const list of document.querySelectorAll("details")) list.open ||= list.textContent.length < 8000;
});

const drawn = Object.entries(placed).map(([id, figure]) => draw(id, figure));
Promise.all(rows.length ? [...drawn, select(0, false)] : drawn).then(() => {
  document.getElementById("ranking")?.on("plotly_click", ({ points }) => select(points[0].pointIndex, true));
  document.body.dataset.drawn = Math.round(performance.now());
});
