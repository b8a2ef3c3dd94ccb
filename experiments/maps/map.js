"use strict";
const byId = (id) => document.getElementById(id);
const { places, lines, marks, buses } = JSON.parse(byId("data").textContent);
const canvas = byId("map");
const tip = byId("tip");
const extent = [0, 1].map((axis) => places.reduce((most, place) => Math.max(most, place[axis]), 1e-6));
const view = { scale: 1, x: 0, y: 0 };
// Corners, and the radii that they alternate between.
const POLYGONS = { "^": [3, 1.15, 1.15], D: [4, 1.3, 1.3], "*": [10, 1, 0.42] };

const onScreen = (node) => [view.x + places[node][0] * view.scale, view.y - places[node][1] * view.scale];

function traceMark(pen, shape, x, y, radius) {
  if (shape === "s") return pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
  if (shape === "o") {
    pen.moveTo(x + radius, y);
    return pen.arc(x, y, radius, 0, 2 * Math.PI);
  }
  const [corners, ...radii] = POLYGONS[shape];
  for (let i = 0; i <= corners; i++) {
    const angle = (2 * Math.PI * i) / corners;
    const reach = radius * radii[i % 2];
    pen[i ? "lineTo" : "moveTo"](x + reach * Math.sin(angle), y - reach * Math.cos(angle));
  }
}

function drawMarks(pen, kind, points, size) {
  pen.beginPath();
  for (const [x, y] of points) traceMark(pen, kind.shape, x, y, size / 2);
  pen.fillStyle = pen.strokeStyle = kind.colour;
  pen.lineWidth = Math.min(1.5, size / 6);
  pen.setLineDash([]);
  kind.filled ? pen.fill() : pen.stroke();
}

function drawLines(pen, kind, segments, width) {
  pen.beginPath();
  for (const [from, to] of segments) {
    pen.moveTo(...from);
    pen.lineTo(...to);
  }
  pen.strokeStyle = kind.colour;
  pen.lineWidth = width;
  pen.setLineDash(kind.dashed ? [2 * width, width] : []);
  pen.stroke();
}

function penFor(target, width, height) {
  [target.width, target.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = target.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

function draw() {
  const { clientWidth: width, clientHeight: height } = canvas;
  const pen = penFor(canvas, width, height);
  const points = places.map((_, node) => onScreen(node));
  const inView = ([x, y]) => x > -20 && y > -20 && x < width + 20 && y < height + 20;
  // Marks shrink with the room that each bus has.
  const shrink = Math.min(1.4, Math.max(0.3, view.scale / Math.sqrt(places.length) / 45));
  for (const kind of lines) {
    const segments = kind.ends.map((ends) => ends.map((node) => points[node]));
    drawLines(pen, kind, segments, kind.width * Math.max(shrink, 0.5));
  }
  for (const kind of marks) {
    const scale = kind.nodes.length < 20 ? Math.max(shrink, 0.9) : shrink;
    drawMarks(pen, kind, kind.nodes.map((node) => points[node]).filter(inView), kind.size * scale);
  }
  const visible = buses.map((_, node) => node).filter((node) => inView(points[node]));
  pen.fillStyle = "#333";
  pen.font = "11px system-ui, sans-serif";
  for (const node of visible.length <= 250 ? visible : []) {
    pen.fillText(buses[node][0], points[node][0] + 8, points[node][1] - 7);
  }
}

let frame = 0;
function redraw() {
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(draw);
}

function centreOn([x, y], scale) {
  Object.assign(view, { scale, x: canvas.clientWidth / 2 - x * scale, y: canvas.clientHeight / 2 + y * scale });
  redraw();
}

const fittingScale = () =>
  Math.max(10, Math.min((canvas.clientWidth - 60) / extent[0], (canvas.clientHeight - 60) / extent[1], 1e4));
const fit = () => centreOn(extent.map((length) => length / 2), fittingScale());

function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  factor = Math.min(Math.max(factor, 20 / view.scale), 1e7 / view.scale);
  Object.assign(view, { scale: view.scale * factor, x: x + (view.x - x) * factor, y: y + (view.y - y) * factor });
  tip.hidden = true;
  redraw();
}

function describe(node) {
  const roles = marks.filter((kind) => kind.label !== "bus" && kind.nodes.includes(node));
  return [`Bus ${buses[node][1]}`, roles.map((kind) => kind.label).join(", "), buses[node][2]].filter(Boolean).join("\n");
}

function pointAt(x, y) {
  const distances = buses.map((_, node) => onScreen(node)).map(([px, py]) => Math.hypot(px - x, py - y));
  const least = distances.reduce((a, b) => Math.min(a, b));
  tip.hidden = least > 14;
  if (tip.hidden) return;
  // The buses of one substation often share their coordinates.
  const here = distances.flatMap((distance, node) => (distance < least + 0.01 ? [node] : []));
  tip.textContent = here.slice(0, 4).map(describe).join("\n\n");
  tip.style.left = `${Math.max(0, Math.min(x + 14, innerWidth - tip.offsetWidth - 4))}px`;
  tip.style.top = `${Math.min(canvas.offsetTop + y + 14, innerHeight - tip.offsetHeight - 4)}px`;
}

let grip = null;
canvas.onpointerdown = (event) => {
  grip = [event.offsetX - view.x, event.offsetY - view.y];
  canvas.setPointerCapture(event.pointerId);
  pointAt(event.offsetX, event.offsetY);
};
canvas.onpointerup = canvas.onpointercancel = () => (grip = null);
canvas.onpointermove = (event) => {
  if (!grip) return pointAt(event.offsetX, event.offsetY);
  Object.assign(view, { x: event.offsetX - grip[0], y: event.offsetY - grip[1] });
  tip.hidden = true;
  redraw();
};
canvas.onwheel = (event) => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
};
byId("in").onclick = () => zoom(1.6);
byId("out").onclick = () => zoom(1 / 1.6);
byId("fit").onclick = window.onresize = fit;
byId("find").onchange = ({ target }) => {
  const wanted = target.value.trim().toLowerCase();
  let node = buses.findIndex(([id]) => id.toLowerCase() === wanted);
  if (node < 0) node = buses.findIndex(([, label]) => label.toLowerCase().includes(wanted));
  target.setCustomValidity(node < 0 ? "No such bus" : "");
  if (!target.reportValidity() || !wanted) return;
  centreOn(places[node], Math.max(fittingScale(), 100 * Math.sqrt(places.length)));
  pointAt(...onScreen(node));
};

for (const kind of [...lines, ...marks]) {
  const [entry, sample] = [document.createElement("span"), document.createElement("canvas")];
  const pen = penFor(sample, 28, 24);
  if (kind.ends) drawLines(pen, kind, [[[2, 12], [24, 12]]], kind.width);
  else drawMarks(pen, kind, [[14, 12]], Math.min(1.3 * kind.size, 20));
  entry.append(sample, kind.label);
  byId("legend").append(entry);
}
fit();
