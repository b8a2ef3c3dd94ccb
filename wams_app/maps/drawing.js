// Drawing the map: its layers, labels and scale bar.
"use strict";
const byId = (id) => document.getElementById(id);
let map; // the design that is shown; see showMap
const canvas = byId("map");
// `target` is what the user has selected: one place, or the two places of a link.
const view = { scale: 1, x: 0, y: 0, isFitted: true, stage: 0, target: [], labels: [] };
const MOST_LABELS = 220;
// Corners, and the radii that they alternate between.
const POLYGONS = { "^": [3, 1.15, 1.15], D: [4, 1.3, 1.3], "*": [10, 1, 0.42], x: [8, 0, 1.4] };

const element = (tag, properties, ...children) => {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
};
const onScreen = (point) => [view.x + map.points[point][0] * view.scale, view.y - map.points[point][1] * view.scale];
const isShown = (layer) => layer.since <= view.stage && view.stage <= layer.until;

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

function drawMarks(pen, layer, centres, size) {
  pen.beginPath();
  for (const [x, y] of centres) traceMark(pen, layer.shape, x, y, size / 2);
  pen.fillStyle = pen.strokeStyle = layer.colour;
  pen.lineWidth = Math.min(1.5, size / 6);
  pen.setLineDash([]);
  layer.hollow ? pen.stroke() : pen.fill();
  if (!layer.text || size < 8) return;
  Object.assign(pen, { font: `bold ${0.78 * size}px system-ui, sans-serif`, fillStyle: "white" });
  Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
  for (const [x, y] of centres) pen.fillText(layer.text, x, y + 0.05 * size, size);
}

function drawLines(pen, layer, segments, width) {
  pen.beginPath();
  for (const [from, to] of segments) {
    pen.moveTo(...from);
    pen.lineTo(...to);
  }
  pen.strokeStyle = layer.colour;
  pen.lineWidth = width;
  pen.setLineDash(layer.shape === "--" ? [2 * width, width] : []);
  pen.stroke();
}

function penFor(target, width, height) {
  [target.width, target.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = target.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

// A label is drawn only where it covers no marker and no earlier label, so zooming in shows more of them.
function drawLabels(pen, centres, radius, width, height) {
  const visible = map.labels.filter(([place]) => radius.has(place));
  const isCrowded = visible.length > 2 * MOST_LABELS;
  const wanted = visible.filter(([, , , isName]) => isName || !isCrowded);
  const marked = [...radius].filter(([, reach]) => !isCrowded || reach > 3);
  const taken = marked.map(([place, reach]) => [...centres[place], reach, reach]);
  const overlap = (a, b) => Math.abs(a[0] - b[0]) < a[2] + b[2] && Math.abs(a[1] - b[1]) < a[3] + b[3];
  const isInside = ([x, y, across, up]) => x > across && y > up && x < width - across && y < height - up - 26;
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round", lineWidth: 3 });
  Object.assign(pen, { fillStyle: "#222", strokeStyle: "white" });
  view.labels = [];
  for (const [place, text, hasPmu] of wanted.slice(0, 3 * MOST_LABELS)) {
    if (view.labels.length >= (isCrowded ? 30 : MOST_LABELS)) break;
    pen.font = `${hasPmu && !isCrowded ? 600 : 400} 11px system-ui, sans-serif`;
    const [[x, y], across, up] = [centres[place], pen.measureText(text).width / 2, 6.5];
    const gap = radius.get(place) + 1;
    const box = map.sides
      .map(([right, above]) => [x + right * (across + gap), y - above * (up + gap) * (right ? 0.6 : 1), across, up])
      .find((box) => isInside(box) && !taken.some((other) => overlap(box, other)));
    if (!box) continue;
    pen.strokeText(text, box[0], box[1]);
    pen.fillText(text, box[0], box[1]);
    view.labels.push({ text, box });
    taken.push([box[0], box[1], across + (isCrowded ? 25 : 2), up + (isCrowded ? 25 : 1)]);
  }
}

function drawScale(pen, height) {
  Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "left", textBaseline: "middle" });
  const { caption, spanKm } = map;
  let [text, left] = [caption, 14];
  if (spanKm) {
    const most = (160 * spanKm) / view.scale;
    const power = 10 ** Math.floor(Math.log10(most));
    const km = power * ([5, 2].find((step) => step * power <= most) ?? 1);
    const [right, y] = [left + (km * view.scale) / spanKm, height - 14];
    const ticks = [left, right].map((x) => [[x, y - 4], [x, y + 4]]);
    drawLines(pen, { colour: "#222" }, [[[left, y], [right, y]], ...ticks], 1.5);
    [text, left] = [`${km.toLocaleString("en", { maximumSignificantDigits: 3 })} km   ${caption}`, right + 6];
  }
  Object.assign(pen, { fillStyle: "#444", strokeStyle: "white", lineWidth: 3 });
  pen.strokeText(text, left, height - 14);
  pen.fillText(text, left, height - 14);
}

function draw() {
  const { clientWidth: width, clientHeight: height } = canvas;
  const pen = penFor(canvas, width, height);
  const centres = map.points.map((_, point) => onScreen(point));
  const inView = ([x, y]) => x > -20 && y > -20 && x < width + 20 && y < height + 20;
  // Markers shrink with the room that each place has.
  const shrink = Math.min(1.4, Math.max(0.25, view.scale / Math.sqrt(map.labels.length) / 50));
  const selected = view.target.map((place) => centres[place]);
  if (selected.length === 2) drawLines(pen, { colour: "#ffe45c" }, [selected], 12);
  else drawMarks(pen, { colour: "#ffe45c", shape: "o" }, selected, 30);
  const radius = new Map();
  for (const layer of map.layers.filter(isShown)) {
    if (layer.is_lines) {
      const segments = layer.members.map((ends) => ends.map((point) => centres[point]));
      drawLines(pen, layer, segments, layer.size * Math.max(shrink, layer.keeps_size ? 0.9 : 0.45));
      continue;
    }
    const size = layer.size * Math.max(shrink, layer.keeps_size ? 0.9 : 0);
    const members = layer.members.filter((place) => inView(centres[place]));
    drawMarks(pen, layer, members.map((place) => centres[place]), size);
    for (const place of members) radius.set(place, Math.max(radius.get(place) ?? 0, size / 2));
  }
  pen.setLineDash([]);
  drawLabels(pen, centres, radius, width, height);
  drawScale(pen, height);
}

let frame = 0;
function redraw() {
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(draw);
}

function drawLegend() {
  const entries = map.legend.map((layer) => {
    const sample = element("canvas");
    const pen = penFor(sample, 28, 24);
    if (layer.is_lines) drawLines(pen, layer, [[[2, 12], [24, 12]]], layer.size);
    else drawMarks(pen, layer, [[14, 12]], Math.min(1.3 * layer.size, 20));
    return element("span", {}, sample, layer.label);
  });
  byId("legend").replaceChildren(...entries);
}
