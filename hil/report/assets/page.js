"use strict";
// Text from the data reaches the page only as textContent, never as markup.

const PRINT_WIDTH_PX = 680;
const DECISIONS_ON_A_PAGE = 10;
const MOST_DECISIONS_IN_PRINT = 200;

const dataOf = (holder) => JSON.parse(holder.querySelector("script").textContent);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

// Charts are drawn as they scroll into view, so that a long race opens as quickly as a short one.

const charts = [...document.querySelectorAll(".chart")];
const picker = document.querySelector("#picked-car");

function draw(chart, size = {}) {
  if (chart.data) return;
  const { data, layout } = dataOf(chart.parentElement);
  Object.assign(layout, size);
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false; // a finger must scroll the page
  const buttons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
  Plotly.newPlot(chart, data, layout, { responsive: true, displaylogo: false, modeBarButtons: buttons });
  if (picker?.value) pickOut(chart);
}

function pickOut(chart) {
  if (!chart.data?.some((trace) => trace.uid?.startsWith("car"))) return;
  const data = chart.data.filter((trace) => trace.uid !== "picked");
  const car = data.find((trace) => trace.uid === picker.value);
  const line = { color: "#1c2530", width: 2.5 };
  if (car) data.push({ ...car, uid: "picked", line, opacity: 1, visible: true, showlegend: true, legendgroup: "" });
  Plotly.react(chart, data, chart.layout);
}

const nearby = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => draw(entry.target)),
  { rootMargin: "200px" },
);
charts.forEach((chart) => nearby.observe(chart));
picker?.addEventListener("change", () => charts.forEach(pickOut));

// The decisions, a page at a time.

function optionRow(option) {
  return element(
    "tr",
    option.state.replace(" ", "-"),
    element("td", "", option.action, element("small", "", option.state)),
    element("td", "number", option.cost),
    element("td", "", option.terms, element("small", "", option.facts)),
  );
}

function decisionItem(each) {
  const where = `${each.clock} · lap ${each.lap} · mini-sector ${each.sector}${each.place} · lead ${each.lead} s`;
  const what = element("h3", "", `${each.interaction}, car `, element("bdi", "", each.car), `: ${each.action.toLowerCase()}`);
  const story = element("div", "", element("p", "where", where), what, element("p", "", each.why));
  return element("li", "", story, element("table", "", ...each.options.map(optionRow)));
}

function listDecisions(holder) {
  const all = dataOf(holder);
  const control = (name) => holder.querySelector(`[name=${name}]`);
  let first = 0;

  function show(from, size = DECISIONS_ON_A_PAGE) {
    const wanted = (each, key) => control(key).selectedIndex === 0 || each[key] === control(key).value;
    const found = all.filter((each) => wanted(each, "action") && wanted(each, "car") && each.lap >= control("lap").value);
    const shown = found.slice(from, from + size);
    holder.querySelector("ol").replaceChildren(...shown.map(decisionItem));
    holder.querySelector("output").textContent = shown.length ? `${from + 1} to ${from + shown.length} of ${found.length}` : "None";
    control("earlier").disabled = from === 0;
    control("later").disabled = from + size >= found.length;
  }

  for (const key of ["action", "car"]) {
    const values = [...new Set(all.map((each) => each[key]))].sort(new Intl.Collator("en", { numeric: true }).compare);
    control(key).append(...values.map((value) => new Option(value, value)));
  }
  holder.addEventListener("input", () => show((first = 0)));
  control("earlier").addEventListener("click", () => show((first -= DECISIONS_ON_A_PAGE)));
  control("later").addEventListener("click", () => show((first += DECISIONS_ON_A_PAGE)));
  addEventListener("beforeprint", () => show(all.length > MOST_DECISIONS_IN_PRINT ? first : 0, MOST_DECISIONS_IN_PRINT));
  addEventListener("afterprint", () => show(first));
  show(first);
}

document.querySelectorAll("#decision-list").forEach(listDecisions);

// Paper has no scrolling and no clicking, so everything is drawn and unfolded for it.

let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  folded.forEach((each) => (each.open = true));
  const size = { width: PRINT_WIDTH_PX };
  charts.forEach((chart) => (chart.data ? Plotly.relayout(chart, size) : draw(chart, size)));
});
addEventListener("afterprint", () => {
  folded.forEach((each) => (each.open = false));
  charts.forEach((chart) => delete chart.layout.width);
  charts.forEach((chart) => Plotly.Plots.resize(chart));
});
