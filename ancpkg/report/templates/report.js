"use strict";

const SVG = "http://www.w3.org/2000/svg";
const MARKERS = {
  o: "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
  v: "m-4.5-3.5h9l-4.5 8z",
  "^": "m-4.5 3.5h9l-4.5-8z",
};

function add(parent, tag, attributes, text = "") {
  const element = parent.appendChild(document.createElementNS(SVG, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

function pairs(flat) {
  return Array.from({ length: flat.length / 2 }, (_, index) => flat.slice(2 * index, 2 * index + 2));
}

function written(number) {
  return String(number).replace("-", "\u2212");
}

// The view holds the origin, the paths and the sets, and each -1/K that would not dwarf them.
function viewOf(step, sets, width, height) {
  const points = [[0, 0], ...pairs(step.paths), ...sets.flatMap((set) => set.pieces.flatMap(pairs))];
  const reach = Math.max(1, ...points.map((point) => Math.hypot(...point)));
  for (const set of sets) {
    if (set.critical && Math.hypot(...set.critical) < 2 * reach) points.push(set.critical);
  }
  const [[left, right], [bottom, top]] = [0, 1].map((axis) => {
    const values = points.map((point) => point[axis]);
    return [Math.min(...values), Math.max(...values)];
  });
  const scale = Math.min((width - 70) / (right - left || 1), (height - 70) / (top - bottom || 1));
  const place = ([x, y]) => [
    width / 2 + (x - (left + right) / 2) * scale,
    height / 2 - (y - (bottom + top) / 2) * scale,
  ];
  return { width, height, scale, place };
}

function drawGrid(plane, view, unit) {
  const perUnit = view.scale / unit;
  const decade = 10 ** Math.floor(Math.log10(55 / perUnit));
  const spacing = decade * [1, 2, 5, 10].find((factor) => factor * decade * perUnit >= 55);
  const [x0, y0] = view.place([0, 0]);
  const most = Math.ceil(Math.max(view.width, view.height) / (spacing * perUnit));
  for (let line = -most; line <= most; line++) {
    const [x, y] = [x0 + line * spacing * perUnit, y0 - line * spacing * perUnit];
    const label = written(Number((line * spacing).toPrecision(6)));
    const stroke = line ? "#eceff2" : "#aab2bc";
    add(plane, "path", { d: `M${x} 0V${view.height}M0 ${y}H${view.width}`, stroke });
    if (x > 36) add(plane, "text", { x: x + 3, y: view.height - 6, fill: "#566170" }, label);
    if (y < view.height - 20) add(plane, "text", { x: 5, y: y - 3, fill: "#566170" }, line ? `${label}j` : label);
  }
}

function drawCritical(plane, view, set, colour) {
  const [x, y] = view.place(set.critical);
  const [dx, dy] = [x - view.width / 2, y - view.height / 2];
  const outside = Math.max(Math.abs(dx) / (view.width / 2 - 10), Math.abs(dy) / (view.height / 2 - 10));
  const line = { stroke: colour, fill: "none" };
  if (outside < 50) {
    add(plane, "circle", { cx: x, cy: y, r: set.keep_out * view.scale, "stroke-dasharray": "4 3", ...line });
  }
  const shrink = Math.max(outside, 1);
  const turn = outside > 1 ? (Math.atan2(dy, dx) * 180) / Math.PI : 0;
  add(plane, "path", {
    class: "critical",
    d: outside > 1 ? "M-18 0H0m-7-5L0 0l-7 5" : "M-5-5L5 5M5-5L-5 5",
    transform: `translate(${view.width / 2 + dx / shrink} ${view.height / 2 + dy / shrink}) rotate(${turn})`,
    "stroke-width": 2.2,
    ...line,
  });
}

function startExplorer(explorer) {
  const data = JSON.parse(explorer.querySelector("script").textContent);
  const slider = explorer.querySelector("input[type=range]");
  const plane = explorer.querySelector(".plane");
  const rows = [...explorer.querySelectorAll("tbody tr")];
  let marks = [];

  function draw() {
    const step = data.steps[slider.value];
    const shown = rows.map((row) => row.querySelector("input").checked);
    const { width, height } = plane.getBoundingClientRect();
    if (Math.min(width, height) < 100) return;
    const view = viewOf(step, step.sets.filter((_, model) => shown[model]), width, height);
    explorer.querySelector("output").textContent = step.label;
    slider.setAttribute("aria-valuetext", step.label);
    plane.replaceChildren();
    drawGrid(plane, view, step.unit);
    step.sets.forEach((set, model) => {
      set.readings.forEach((text, column) => (rows[model].cells[column + 1].textContent = text));
      if (!shown[model]) return;
      const colour = data.colours[model];
      const border = (pieces) => pieces.map((piece) => `M${pairs(piece).map(view.place).join("L")}z`).join("");
      add(plane, "path", { d: border(set.plain), fill: "none", stroke: colour, "stroke-dasharray": "1 3" });
      add(plane, "path", { class: "set", d: border(set.pieces), fill: colour, "fill-opacity": 0.09, stroke: colour, "stroke-width": 1.4 });
      if (set.critical) drawCritical(plane, view, set, colour);
    });
    marks = pairs(step.paths).map(view.place);
    marks.forEach((point, path) => {
      const { colour, marker } = data.fit_styles[data.fits[path]];
      add(plane, "path", { class: "observation", d: `M${point}${MARKERS[marker]}`, fill: colour, "fill-opacity": 0.85 });
    });
  }

  function pick(event) {
    const { left, top } = plane.getBoundingClientRect();
    const distances = marks.map(([x, y]) => Math.hypot(left + x - event.clientX, top + y - event.clientY));
    const least = Math.min(...distances);
    if (least < 24) explorer.querySelector(".picked").textContent = data.names[distances.indexOf(least)];
  }

  explorer.addEventListener("input", draw);
  plane.addEventListener("pointermove", pick);
  plane.addEventListener("pointerdown", pick);
  window.addEventListener("resize", draw);
  draw();
}

document.querySelectorAll(".explorer").forEach(startExplorer);

// Two clips at once would add up to a level that nobody chose.
const players = document.querySelectorAll("audio");
for (const player of players) {
  player.addEventListener("play", () => players.forEach((other) => other !== player && other.pause()));
}
