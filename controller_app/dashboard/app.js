// The dashboard's state, and what each action does to it.

import { call, coalesced, follow } from "./api.js";
import { byId, fill, html, useTransceivers } from "./dom.js";
import { Draft } from "./draft.js";
import { describeStayed, drawDrains } from "./drains.js";
import { drawComparison, drawControls, drawEditor, drawMoves, drawNotices, offerChoices } from "./editor.js";
import { applyFilter } from "./filter.js";
import { betweenClicks, ignoreDrags } from "./gestures.js";
import { clearLog, drawLog, noteEvent } from "./log.js";
import { drawMap } from "./map.js";
import { drawSessions, drawSummary } from "./panels.js";
import { drawSpectrum, placeSpectrum } from "./spectrum.js";

const BURST_MS = 150; // events this close together cause one reload

let network = { nodes: [], links: [] };
let sessions = [];
let algorithms = [];
let transceivers = []; // their modes; a fixed grid has none
let selected = null; // the id of the session being edited; without one, picks make a draft
let pointed = null; // the id of the session under the mouse, or with the keyboard's focus
let draft = new Draft([], () => {});
let notice = ""; // how the user's last action failed; a live update leaves it alone
const running = new Map(); // the changes that are still unanswered, each with its description

const sessionWith = (id) => sessions.find((session) => session.id === id);
const current = () => sessionWith(selected);
const isEditing = () => Boolean(current() || draft.members.length);
const filtered = () => applyFilter(byId("filter").value, sessions, network);
const taskOf = (action) => `${action} ${current()?.id ?? "draft"}`;
const isRunning = (action) => running.has(taskOf(action));

function rolesIn(session) {
  const members = session ? [...new Set([session.source, ...session.destinations])] : draft.members;
  const roles = new Map(members.map((name, at) => [name, at ? "destination" : "source"]));
  for (const name of (session ?? draft.preview)?.unprotected ?? []) roles.set(name, "unprotected");
  for (const name of session?.unreachable ?? []) roles.set(name, "unreachable");
  return roles;
}

// One forest at a time; with none to show, the map gives each fibre's load.
const renderMap = betweenClicks(() => {
  const session = sessionWith(pointed) ?? current();
  const roles = rolesIn(session);
  byId("caption").textContent = session
    ? `${session === current() ? "Editing" : "Showing"} ${session.group}`
    : roles.size
      ? "New session"
      : "All sessions";
  if (!roles.size) for (const name of sessions.flatMap((each) => each.unreachable)) roles.set(name, "unreachable");
  const forest = session?.forest ?? draft.preview;
  drawMap({ network, forest, roles, marked: filtered().fibres, onNode: pick, onFibre: listFibre });
});

const renderSessions = betweenClicks(() => {
  const found = filtered();
  drawDrains(network.links, found.fibres, drain);
  drawSessions(found, sessions.length, selected, { onSelect: toggle, onPoint: point, onTab: tabTo });
});

const renderEditor = betweenClicks(() => {
  const session = current();
  drawEditor(session, draft, rolesIn(session), pick);
  drawMoves(session ? [] : (draft.preview?.moves ?? []), sessionWith);
  drawControls(session, draft, isRunning);
  drawComparison(draft.comparison, transceivers.length > 0, chooseAlgorithm);
  drawNotices([...running.values()], notice || draft.refusal);
});

const render = betweenClicks(() => {
  renderMap();
  renderSessions();
  renderEditor();
  drawSummary(network, sessions);
  const modes = transceivers.map((mode) => mode.name);
  drawSpectrum(network.links, sessions, current(), modes, { onSession: toggle, onFibre: listFibre });
  drawLog(sessions, goTo);
});

function point(id) {
  if (id === pointed) return;
  pointed = id;
  renderMap();
}

// Tab leaves the mouse free to click the map, which must then show what a click would change.
const tabTo = (id) => point(isEditing() ? null : id);

function startDraft(members) {
  draft.drop();
  draft = new Draft(members, () => {
    renderMap();
    renderEditor();
  });
  [pointed, notice] = [null, ""];
  draft.plan();
  render();
}

function select(id) {
  selected = id;
  startDraft([]);
  if (id) byId("grid").scrollTop = 0; // where its fibres now are
}

const toggle = (id) => select(id === selected ? null : id);

// After the drawing that waits for the click, which gives the panel its height.
const reveal = (panel) => setTimeout(() => byId(panel).scrollIntoView({ block: "nearest" }));

function goTo(id) {
  select(id);
  reveal("editor");
}

function chooseAlgorithm(name) {
  byId("algorithm").value = name;
  notice = "";
  draft.plan();
}

function filterBy(text) {
  byId("filter").value = text;
  renderSessions();
  renderMap();
}

function listFibre(name) {
  if (name === byId("filter").value) return filterBy("");
  filterBy(name);
  byId("sessions-panel").open = true;
  reveal("sessions-panel");
}

// Sends a change unless the same one is still running, and shows its progress and its error.
async function change(action, description, send) {
  const task = taskOf(action);
  if (running.has(task)) return;
  running.set(task, description);
  notice = "";
  renderEditor();
  try {
    await send();
    await load();
  } catch (error) {
    notice = error.message;
  }
  running.delete(task);
  render();
}

function joinOrLeave(session, name) {
  const path = `v1/sessions/${session.id}/destinations/${encodeURIComponent(name)}`;
  const [method, verb] = session.destinations.includes(name) ? ["DELETE", "Removing"] : ["PUT", "Adding"];
  const options = method === "PUT" && byId("rearrange").checked ? { rearrange: true } : undefined;
  change(`member ${name}`, `${verb} ${name}`, () => call(method, path, options));
}

function drain(fibre, name, wanted) {
  change(`drain ${fibre.id} ${wanted}`, `${wanted ? "Draining" : "Undraining"} ${name}`, async () => {
    const { stayed } = await call("PATCH", `v1/fibres/${encodeURIComponent(fibre.id)}`, { drain: wanted });
    notice = describeStayed(stayed, sessions);
  });
}

function pick(name) {
  const [session, { members }] = [current(), draft];
  if (isEditing() && sessionWith(pointed) && pointed !== selected) {
    point(null); // It was picked from another session's picture.
  } else if (session) {
    if (name !== session.source) joinOrLeave(session, name);
  } else if (!isRunning("light")) {
    const others = members.filter((each) => each !== name);
    startDraft(name === members[0] ? [] : members.includes(name) ? others : [...members, name]);
  }
}

let loadsBegun = 0;
let loadShown = 0;
async function load() {
  const number = ++loadsBegun;
  const answers = await Promise.all([call("GET", "v1/network"), call("GET", "v1/sessions")]);
  if (number < loadShown) return;
  loadShown = number;
  [network, { sessions }] = answers;
  fill(byId("names"), network.nodes.map((node) => html("option", { value: node.name })));
  render();
}

// A controller may come back from a restart with another grid.
async function loadChoices() {
  const offered = await call("GET", "v1/modes");
  ({ algorithms, transceivers } = offered);
  useTransceivers(offered);
  offerChoices(offered);
  placeSpectrum(transceivers.length > 0);
}

const reloadSoon = coalesced(async () => {
  await load().catch(render); // the event stream reports a lost controller
  // A draft that is being lit would find its own light in the way.
  if (!isRunning("light")) draft.refresh();
}, BURST_MS);

function networkChanged() {
  draft.outdate();
  reloadSoon();
}

byId("light").onclick = async () => {
  const asked = draft;
  await change("light", "Lighting the session", async () => {
    const session = await asked.light();
    await load();
    if (draft === asked) select(session.id); // unless the user has turned to something else
  });
  draft.refresh();
};
byId("delete").onclick = () =>
  change("delete", `Deleting ${current()?.group}`, () => call("DELETE", `v1/sessions/${selected}`));
byId("regroom").onclick = () =>
  change("regroom", `Regrooming ${current()?.group}`, async () => {
    const { moved } = await call("POST", `v1/sessions/${selected}/regroom`);
    if (!moved) notice = "No fresh forest is better, so it stays as it is.";
  });
byId("compare").onclick = () => draft.compare(algorithms);
byId("clear").onclick = () => select(null);
byId("dismiss").onclick = () => {
  notice = draft.refusal = "";
  renderEditor();
};
byId("algorithm").onchange = ({ target }) => chooseAlgorithm(target.value);
const redraft = () => startDraft(draft.members);
for (const id of ["mode", "protection", "node-disjoint", "rearrange"]) byId(id).onchange = redraft;
byId("gbps").oninput = redraft;
byId("filter").oninput = ({ target }) => filterBy(target.value);
// On the list, since a live update replaces a button before the pointer has left it.
byId("sessions").onpointerleave = () => point(null);
byId("sessions").addEventListener("focusout", () => setTimeout(() => byId("sessions").matches(":hover, :focus-within") || point(null)));
for (const id of ["grid", "members"]) ignoreDrags(byId(id));
byId("pick-form").onsubmit = (event) => {
  event.preventDefault();
  const name = byId("pick").value.trim();
  if (network.nodes.some((node) => node.name === name)) {
    byId("pick").value = "";
    point(null);
    pick(name);
  } else {
    notice = `There is no node called “${name}”.`;
    renderEditor();
  }
};
document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  byId("filter").value = "";
  select(null);
});

function showStatus(live) {
  byId("status").textContent = live ? "live" : "reconnecting";
  byId("status").classList.toggle("live", live);
}

render();
follow({
  async onOpen() {
    await loadChoices();
    clearLog();
    await load();
    showStatus(true);
    networkChanged();
  },
  onEvent(event) {
    noteEvent(event);
    networkChanged();
  },
  onLost() {
    showStatus(false);
    draft.outdate();
    renderEditor();
  },
});
