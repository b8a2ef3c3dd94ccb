// What the user can do: pan, zoom, point, click, search and choose a stage.
const tip = byId("tip");
const extent = [0, 1].map((axis) => points.reduce((most, point) => Math.max(most, point[axis]), 1e-6));

function centreOn([x, y], scale) {
  Object.assign(view, { scale, x: canvas.clientWidth / 2 - x * scale, y: canvas.clientHeight / 2 + y * scale });
  redraw();
}

const fittingScale = () =>
  Math.max(10, Math.min((canvas.clientWidth - 90) / extent[0], (canvas.clientHeight - 90) / extent[1], 1e4));
const fit = () => centreOn(extent.map((length) => length / 2), fittingScale());

function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  factor = Math.min(Math.max(factor, 20 / view.scale), 1e7 / view.scale);
  Object.assign(view, { scale: view.scale * factor, x: x + (view.x - x) * factor, y: y + (view.y - y) * factor });
  tip.hidden = true;
  redraw();
}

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

// The links between two places. Those inside one place are part of that place's card.
const linksBetween = (ends) => links.filter((link) => String([...link.ends].sort()) === String([...ends].sort()));
const placeTarget = (place) => ({
  places: [place],
  name: places[place].name,
  card: [...places[place].card, ...linksBetween([place, place]).map((link) => link.lines)],
});

function targetAt(x, y) {
  const distanceTo = (place) => Math.hypot(onScreen(place)[0] - x, onScreen(place)[1] - y);
  const place = nearest(labels.map(([place]) => place), distanceTo, 10);
  if (place !== undefined) return placeTarget(place);
  const link = nearest(links.filter((link) => link.stage <= view.stage), (link) => distanceToLink([x, y], link), 6);
  return link && { places: link.ends, name: link.lines[0], card: linksBetween(link.ends).map((each) => each.lines) };
}

function select(target) {
  const element = (line, i) => Object.assign(document.createElement(i ? "li" : "h3"), { textContent: line });
  byId("card").replaceChildren(...(target?.card ?? []).flatMap((lines) => lines.map(element)));
  tip.hidden = true;
  byId("panel").scrollTop = 0;
  view.selected = target?.places ?? [];
  redraw();
}

function pointAt(x, y) {
  const target = targetAt(x, y);
  tip.hidden = !target;
  canvas.style.cursor = target ? "pointer" : "";
  if (!target) return;
  tip.textContent = `${target.name}\n${target.card[0][1]}`;
  tip.style.left = `${Math.max(0, Math.min(x + 14, innerWidth - tip.offsetWidth - 4))}px`;
  tip.style.top = `${Math.min(canvas.getBoundingClientRect().top + y + 14, innerHeight - tip.offsetHeight - 4)}px`;
}

let grip = null;
canvas.onpointerdown = (event) => {
  grip = { x: event.offsetX, y: event.offsetY, viewX: view.x, viewY: view.y, isDrag: false };
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointerup = (event) => {
  if (grip && !grip.isDrag) select(targetAt(event.offsetX, event.offsetY));
  grip = null;
};
canvas.onpointercancel = () => (grip = null);
canvas.onpointerleave = () => (tip.hidden = true);
canvas.onpointermove = (event) => {
  if (!grip) return pointAt(event.offsetX, event.offsetY);
  const [across, down] = [event.offsetX - grip.x, event.offsetY - grip.y];
  grip.isDrag ||= Math.hypot(across, down) > 4;
  if (!grip.isDrag) return;
  Object.assign(view, { x: grip.viewX + across, y: grip.viewY + down });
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
  const ranked = Object.entries(places).map(([place, { words }]) => {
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
  if (!matches.length) return;
  centreOn(points[matches[at]], Math.max(fittingScale(), 130 * Math.sqrt(labels.length)));
  const target = placeTarget(matches[at]);
  const isWanted = ([heading]) => plain(heading).includes(wanted);
  select({ ...target, card: target.card.sort((a, b) => isWanted(b) - isWanted(a)) });
}
byId("find").onkeydown = (event) => event.key === "Enter" && findNext(event.shiftKey ? -1 : 1);
byId("find").oninput = () => (byId("matches").textContent = "");
byId("next").onclick = () => findNext(1);

function showStage(stage) {
  view.stage = stage;
  byId("stage").textContent = stages[stage - 1];
  redraw();
}
if (stages.length) {
  byId("stages").hidden = false;
  Object.assign(byId("slider"), { max: stages.length, value: stages.length });
  byId("slider").oninput = ({ target }) => showStage(Number(target.value));
  showStage(stages.length);
}
drawLegend();
fit();
