// What the user can do: pan, zoom, point, click, search and choose a stage.
const tip = byId("tip");
let extent; // of the points, across and up

function moveView(changes) {
  Object.assign(view, { isFitted: false }, changes);
  tip.hidden = true;
  redraw();
}

const centreOn = ([x, y], scale) =>
  moveView({ scale, x: canvas.clientWidth / 2 - x * scale, y: canvas.clientHeight / 2 + y * scale });

function fittingScale() {
  const margin = Math.min(90, canvas.clientWidth / 8);
  const fitting = Math.min((canvas.clientWidth - margin) / extent[0], (canvas.clientHeight - margin) / extent[1]);
  return Math.max(10, Math.min(fitting, 1e4));
}

function fit() {
  centreOn(extent.map((length) => length / 2), fittingScale());
  view.isFitted = true;
}

function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  factor = Math.min(Math.max(factor, 20 / view.scale), 1e7 / view.scale);
  moveView({ scale: view.scale * factor, x: x + (view.x - x) * factor, y: y + (view.y - y) * factor });
}

// Once the user has moved the map, a change of size keeps its scale and what is in its middle.
let size = [canvas.clientWidth, canvas.clientHeight];
new ResizeObserver(() => {
  const [width, height] = size;
  size = [canvas.clientWidth, canvas.clientHeight];
  if (view.isFitted) fit();
  else moveView({ x: view.x + (size[0] - width) / 2, y: view.y + (size[1] - height) / 2 });
}).observe(canvas);

function distanceToLink([x, y], link) {
  const [[ax, ay], [bx, by]] = link.ends.map(onScreen);
  const along = ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1);
  const share = Math.min(1, Math.max(0, along));
  return Math.hypot(ax + share * (bx - ax) - x, ay + share * (by - ay) - y);
}

function nearest(candidates, distanceTo, reach) {
  let best;
  for (const candidate of candidates) {
    const distance = distanceTo(candidate);
    if (distance < reach) [best, reach] = [candidate, distance];
  }
  return best;
}

const builtLinks = () => map.links.filter((link) => link.stage <= view.stage);

// A fingertip reaches further than a mouse.
let isTouch = false;
function targetAt({ offsetX: x, offsetY: y }) {
  const [placeReach, linkReach] = isTouch ? [16, 14] : [10, 6];
  const distanceTo = (place) => Math.hypot(onScreen(place)[0] - x, onScreen(place)[1] - y);
  const place = nearest(map.labels.map(([place]) => place), distanceTo, placeReach);
  if (place !== undefined) return [place];
  const betweenPlaces = builtLinks().filter(({ ends }) => ends[0] !== ends[1]);
  return nearest(betweenPlaces, (link) => distanceToLink([x, y], link), linkReach)?.ends ?? [];
}

// The links inside one place are part of that place's card.
function paragraphsOf([first, second = first]) {
  const joins = ({ ends: [a, b] }) => (a === first && b === second) || (a === second && b === first);
  const place = first === second ? map.places[first] : undefined;
  return [place?.summary, ...(place?.buses ?? []), ...builtLinks().filter(joins)].filter(Boolean);
}

const linesOf = (paragraph) =>
  paragraph.lines
    .map((line) => (Array.isArray(line) ? line : [line, 0, Infinity]))
    .filter(([, since, until]) => since <= view.stage && view.stage <= until)
    .map(([text]) => text);

// A page that builds on the map can put controls under the heading of each bus and corridor.
let controlsFor = () => [];

function showCard() {
  const isWanted = ({ node, lines }) => Boolean(view.wanted) && node !== undefined && plain(lines[0]).includes(view.wanted);
  const paragraphs = paragraphsOf(view.target).sort((a, b) => isWanted(b) - isWanted(a));
  const parts = paragraphs.flatMap((paragraph) => {
    const [heading, ...lines] = linesOf(paragraph);
    const list = element("ul", {}, ...lines.map((line) => element("li", {}, line)));
    return [element("h3", {}, heading), ...controlsFor(paragraph), list];
  });
  byId("card").replaceChildren(...parts);
  byId("sheet").hidden = !parts.length;
  if (!parts.length) view.target = [];
  redraw();
}

// A bus whose heading holds `wanted` comes first.
function select(target, wanted = "") {
  Object.assign(view, { target, wanted });
  showCard();
  tip.hidden = true;
  byId("panel").scrollTop = byId("sheet").scrollTop = 0;
  if (view.target.length && getComputedStyle(byId("sheet")).position === "fixed") liftAboveSheet();
}

function liftAboveSheet() {
  const room = byId("sheet").getBoundingClientRect().top - canvas.getBoundingClientRect().top;
  const y = view.target.reduce((sum, place) => sum + onScreen(place)[1], 0) / view.target.length;
  if (y > room - 20) moveView({ y: view.y - y + Math.max(room - 50, room / 2) });
}

function goTo(place, wanted) {
  byId("frame").scrollIntoView({ block: "nearest" });
  centreOn(map.points[place], Math.max(fittingScale(), 130 * Math.sqrt(map.labels.length)));
  select([place], wanted);
}

// A list whose items lead to their places on the map.
const placeList = (items) =>
  element("ul", {}, ...items.map(([place, text]) =>
    element("li", {}, element("button", { className: "link", onclick: () => goTo(place, plain(text)) }, text))));

function pointAt(event) {
  const [paragraph] = paragraphsOf(targetAt(event));
  tip.hidden = !paragraph;
  canvas.style.cursor = paragraph ? "pointer" : "";
  if (!paragraph) return;
  tip.textContent = linesOf(paragraph).slice(0, 2).join("\n");
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 4))}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
}

// One finger or the mouse drags the map. Two fingers also zoom it, about the point between them.
const grips = new Map();
let isDrag = false;
function gripped() {
  const [first, second = first] = [...grips.values()];
  const spread = Math.hypot(first[0] - second[0], first[1] - second[1]);
  return { x: (first[0] + second[0]) / 2, y: (first[1] + second[1]) / 2, spread };
}
canvas.onpointerdown = (event) => {
  if (event.button) return;
  grips.set(event.pointerId, [event.offsetX, event.offsetY]);
  [isDrag, isTouch] = [grips.size > 1, event.pointerType === "touch"];
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointerup = canvas.onpointercancel = (event) => grips.delete(event.pointerId);
// A click, rather than the end of a touch: that would go on to press whatever the card puts under the finger.
canvas.onclick = (event) => isDrag || select(targetAt(event));
canvas.onpointerleave = () => (tip.hidden = true);
canvas.onpointermove = (event) => {
  const grip = grips.get(event.pointerId);
  if (!grip) return pointAt(event);
  isDrag ||= Math.hypot(event.offsetX - grip[0], event.offsetY - grip[1]) > (isTouch ? 10 : 4);
  if (!isDrag) return;
  const before = gripped();
  grips.set(event.pointerId, [event.offsetX, event.offsetY]);
  const after = gripped();
  moveView({ x: view.x + after.x - before.x, y: view.y + after.y - before.y });
  if (before.spread && after.spread) zoom(after.spread / before.spread, after.x, after.y);
};
canvas.onwheel = (event) => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
};
byId("in").onclick = () => zoom(1.6);
byId("out").onclick = () => zoom(1 / 1.6);
byId("fit").onclick = fit;
byId("close").onclick = () => select([]);

// Unicode takes most accents off by itself, but not these.
const PLAIN_LETTERS = { ß: "ss", ø: "o", ł: "l", đ: "d", ð: "d", ı: "i", æ: "ae", œ: "oe", þ: "th" };
const plain = (text) =>
  text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/\p{M}/gu, "")
    .replace(/[ßøłđðıæœþ]/g, (letter) => PLAIN_LETTERS[letter])
    .replace(/\s+/g, " ")
    .trim();

// An exact name or id comes first, then a name that starts so, then a word that starts so, then any other.
function matchesOf(wanted) {
  const tests = [
    (word) => word === wanted,
    (word) => word.startsWith(wanted),
    (word) => word.includes(` ${wanted}`),
    (word) => word.includes(wanted),
  ];
  const ranked = Object.entries(map.places).map(([place, { words }]) => {
    const spellings = words.map(plain);
    return [tests.findIndex((test) => spellings.some(test)), Number(place)];
  });
  return ranked.filter(([rank]) => rank >= 0).sort((a, b) => a[0] - b[0]).map(([, place]) => place);
}

let search = { wanted: "", matches: [], at: 0 };
function findNext(step) {
  const wanted = plain(byId("find").value);
  if (wanted !== search.wanted) search = { wanted, matches: wanted ? matchesOf(wanted) : [], at: 0 };
  else search.at = (search.at + step + search.matches.length) % search.matches.length;
  const { matches, at } = search;
  byId("matches").textContent = matches.length ? `${at + 1} of ${matches.length}` : wanted && "No such bus";
  if (matches.length) goTo(matches[at], wanted);
}
byId("find").onkeydown = (event) => event.key === "Enter" && findNext(event.shiftKey ? -1 : 1);
byId("find").oninput = () => (byId("matches").textContent = "");
byId("next").onclick = () => findNext(1);

function showStage(number) {
  view.stage = number;
  const stage = map.stages[number - 1];
  byId("stages").hidden = byId("stage-pmus").hidden = !stage;
  if (stage) {
    byId("stage").textContent = stage.text;
    const heading = element("h2", {}, `PMUs of stage ${number}: ${stage.pmus.length}`);
    byId("stage-pmus").replaceChildren(heading, placeList(stage.pmus));
  }
  tip.hidden = true;
  showCard();
}
byId("slider").oninput = ({ target }) => showStage(Number(target.value));

// Show a design. The zoom and the selection stay, so that one design can follow another.
function showMap(data) {
  map = data;
  extent = [0, 1].map((axis) => map.points.reduce((most, point) => Math.max(most, point[axis]), 1e-6));
  document.title = byId("title").textContent = map.title;
  byId("subtitle").textContent = map.subtitle;
  byId("facts").innerHTML = map.facts;
  Object.assign(byId("slider"), { max: map.stages.length, value: map.stages.length });
  showStage(map.stages.length);
  drawLegend();
  if (view.isFitted) fit();
}
showMap(JSON.parse(byId("data").textContent));
