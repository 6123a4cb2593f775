"use strict";
// A figure lists its traces by number, since those of many scenarios share a large map.
const { traces, placed, cascades } = JSON.parse(document.getElementById("figures").textContent);
const PRINTED = { width: 960, height: 1250 };

function draw(id, { data, layout }) {
  const element = document.getElementById(id);
  const fit = Math.min(1, PRINTED.width / layout.width, PRINTED.height / layout.height);
  element.parentElement.style.setProperty("--fit", fit);
  const figure = structuredClone({ data: data.map((number) => traces[number]), layout });
  const buttons = layout.xaxis.fixedrange ? ["toImage"] : ["zoom2d", "pan2d", "resetScale2d", "toImage"];
  return Plotly.newPlot(element, { ...figure, config: { displaylogo: false, modeBarButtons: [buttons] } });
}

function select(chosen, scroll) {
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

const drawn = Object.entries(placed).map(([id, figure]) => draw(id, figure));
Promise.all(rows.length ? [...drawn, select(0, false)] : drawn).then(() => {
  document.getElementById("ranking")?.on("plotly_click", ({ points }) => select(points[0].pointIndex, true));
  document.body.dataset.drawn = Math.round(performance.now());
});
