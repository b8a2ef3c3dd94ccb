// The what-if controls on the map. The server holds every change and design, so a reload loses none.
"use strict";
const token = new URLSearchParams(location.search).get("token");
const address = (path, query = {}) => `${path}?${new URLSearchParams({ token, ...query })}`;
const BUS_MARKS = { required: "Require", forbidden: "Forbid", installed: "Installed" };
const CORRIDOR_MARKS = { out: "Take out", existing_fibre: "Existing fibre", no_fibre: "No fibre" };
const IDLE_MILLISECONDS = 1000; // between looks at a server that is not solving
let state = { version: -1, picture: -1, marks: {} };

byId("frame").before(byId("what-if"));
byId("facts").before(byId("tools"));
byId("hint").textContent = "Click a bus or a corridor to change it. Drag to pan, and scroll or pinch to zoom.";
for (const kind of ["toml", "xlsx", "html"]) byId(`get-${kind}`).href = address(`what-if.${kind}`);

// Requests go one after another, so that changes arrive in the order of the clicks.
let requests = Promise.resolve();
let unseen = 0; // the requests whose effect the page has not asked for yet
let wake = () => {};
function send(path, body = {}) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  requests = requests
    .then(() => fetch(address(path), options))
    .then(async (answer) => answer.ok || (byId("refusal").textContent = `Nothing was changed: ${await answer.text()}`))
    .catch(() => (byId("gone").hidden = false))
    .then(() => wake(++unseen));
}
for (const action of ["stop", "undo", "pin", "unpin"]) byId(action).onclick = () => send(action);

controlsFor = ({ node, corridor }) => {
  const index = node ?? corridor;
  if (index === undefined) return [];
  const buttons = Object.entries(node === undefined ? CORRIDOR_MARKS : BUS_MARKS).map(([key, words]) => {
    const isOn = Boolean(state.marks[key]?.includes(index));
    const onclick = () => send("change", { key, index, on: !isOn });
    return element("button", { ariaPressed: String(isOn), onclick }, words);
  });
  return [element("div", { className: "marks" }, ...buttons)];
};

function buildSettings() {
  for (const [key, name] of Object.entries(state.prices)) {
    byId("prices").append(element("label", {}, name, element("input", { id: `set-${key}`, placeholder: "none" })));
  }
  for (const [key, choices] of Object.entries(state.choices)) {
    byId(`set-${key}`).append(...choices.map((choice) => new Option(choice)));
  }
  byId("set-costs").append(element("option", { value: "custom", disabled: true }, "own prices"));
  for (const field of document.querySelectorAll("[id^=set-]")) {
    field.oninput = () => (field.isBeingTyped = true);
    field.onblur = () => (field.isBeingTyped = false);
    field.onchange = () => {
      field.isBeingTyped = false;
      send("change", { key: field.id.replace("set-", ""), text: field.value });
    };
  }
}

function showSettings() {
  if (!byId("prices").children.length) buildSettings();
  byId("price-list").hidden = state.settings.costs === "none";
  for (const [key, text] of Object.entries(state.settings)) {
    if (!byId(`set-${key}`).isBeingTyped) byId(`set-${key}`).value = text;
  }
}

function showDifferences() {
  const { outage, comparison } = map;
  const listing = ([heading, items]) =>
    element("details", { open: items.length <= 3 }, element("summary", {}, `${heading}: ${items.length}`), placeList(items));
  const section = (heading, text, lists) => [element("h2", {}, heading), element("p", {}, text), ...lists.map(listing)];
  const dark = outage?.buses.length ? [["Buses that would go dark", outage.buses]] : [];
  byId("outage").replaceChildren(...(outage ? section("The outage", `${outage.text} ${outage.fibreText}`, dark) : []));
  byId("comparison").replaceChildren(...(comparison ? section(comparison.heading, comparison.text, comparison.lists) : []));
}

function showState() {
  const { comparison, outage } = map;
  const pinned = state.showsPinned ? "This design is pinned. Later ones are compared with it." : "";
  const texts = {
    refusal: state.refusal,
    changes: state.changes && !state.isSolving && !outage ? `${state.changes}.` : "",
    dark: outage?.text ?? "",
    outcome: state.isSolving ? "" : comparison ? `${comparison.heading}. ${comparison.text}` : pinned,
    command: state.command,
  };
  for (const [id, text] of Object.entries(texts)) byId(id).textContent = text;
  const pin = state.hasDesign && !state.showsPinned && !state.showsDraft;
  const isUsable = { stop: state.isSolving, undo: state.canUndo, pin, unpin: state.isPinned };
  for (const [id, usable] of Object.entries(isUsable)) byId(id).disabled = !usable;
  byId("take-away").hidden = state.showsDraft; // it is about the last finished design
  byId("get-xlsx").hidden = byId("get-html").hidden = !state.hasDesign;
  byId("needs-plan").hidden = !state.needsPlan;
  byId("was-stopped").hidden = !state.wasStopped;
  byId("news").scrollTop = 0;
  showSettings();
  showCard();
}

function receive(next) {
  const isNew = next.version !== state.version;
  // On a phone, the settings are far below the bar that gives the reason.
  if (next.refusal && next.refusal !== state.refusal) byId("what-if").scrollIntoView({ block: "nearest" });
  state = next;
  if (state.map) {
    showMap(state.map);
    showDifferences();
  }
  if (isNew) showState();
  const preparing = "Preparing the solver. On a first start this takes a minute or two.";
  byId("progress").textContent = state.progress || (state.isPreparing ? preparing : "");
}

async function follow() {
  for (;;) {
    unseen = 0;
    const answer = await fetch(address("state", { version: state.version, picture: state.picture })).catch(() => null);
    const next = answer?.ok ? await answer.json().catch(() => null) : null;
    byId("gone").hidden = Boolean(next);
    // A button that is replaced while it is held down would lose its click.
    while (document.querySelector("#panel button:active")) await new Promise(requestAnimationFrame);
    if (next) receive(next);
    if (next && (state.isSolving || unseen)) continue;
    await new Promise((resolve) => setTimeout((wake = resolve), IDLE_MILLISECONDS));
  }
}

// Only the browser knows where the user was looking.
addEventListener("pagehide", () => {
  const { scale, isFitted, target } = view;
  const middle = [(canvas.clientWidth / 2 - view.x) / scale, (view.y - canvas.clientHeight / 2) / scale];
  sessionStorage.setItem(token, JSON.stringify({ scale, isFitted, target, middle }));
});
const before = JSON.parse(sessionStorage.getItem(token));
if (before) {
  size = [canvas.clientWidth, canvas.clientHeight];
  if (!before.isFitted) centreOn(before.middle, before.scale);
  select(before.target);
}
follow();
