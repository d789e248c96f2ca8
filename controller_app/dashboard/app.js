// The dashboard's state, and what each action does to it.

import { call, follow } from "./api.js";
import { byId, fill, html, legsOf } from "./dom.js";
import { matching } from "./filter.js";
import { drawMap } from "./map.js";
import { describeForest, describeMode, describeWorst, reachesOf, worstReceiver, drawSessions, drawSummary, logEvent } from "./panels.js";
import { drawSpectrum, placeSpectrum } from "./spectrum.js";

let network = { nodes: [], links: [] };
let sessions = [];
let algorithms = [];
let transceivers = []; // their modes; a fixed grid has none
let selected = null; // the id of the session being edited; without one, picks make a draft
let pointed = null; // the id of the session under the pointer, or with the keyboard's focus
let picked = []; // the draft: its source, then its destinations
let preview = null;
let comparison = new Map();
let draftVersion = 0; // answers about an older draft are dropped

const current = () => sessions.find((session) => session.id === selected);
const request = (algorithm = byId("algorithm").value || undefined) => ({
  source: picked[0],
  destinations: picked.slice(1),
  algorithm,
  mode: byId("mode").value || undefined,
  gbps: rate(),
  protection: byId("protection").value || undefined,
  node_disjoint: (byId("protection").value && byId("node-disjoint").checked) || undefined,
});

// What is no number goes as it was typed, for the controller to refuse.
function rate() {
  const text = byId("gbps").value.trim();
  if (!text || !transceivers.length) return undefined;
  return Number.isFinite(Number(text)) ? Number(text) : text;
}

const membersOf = (session) => (session ? [...new Set([session.source, ...session.destinations])] : picked);

function rolesIn(session) {
  const roles = new Map(membersOf(session).map((name, at) => [name, at ? "destination" : "source"]));
  for (const name of (session ?? preview)?.unprotected ?? []) roles.set(name, "unprotected");
  for (const name of session?.unreachable ?? []) roles.set(name, "unreachable");
  return roles;
}

function render() {
  const session = current();
  renderMap();
  drawSummary(network, sessions);
  renderSessions();
  drawSpectrum(network.links, sessions, session, transceivers.map((mode) => mode.name));
  drawEditor(session, membersOf(session), rolesIn(session));
}

function renderSessions() {
  drawSessions(matching(byId("filter").value, sessions, network.nodes), sessions.length, selected, toggle, point);
}

const toggle = (id) => reset(id === selected ? null : id);

// One forest at a time; with none to show, the map gives each fibre's load.
function renderMap() {
  const session = sessions.find((each) => each.id === pointed) ?? current();
  const roles = rolesIn(session);
  if (!roles.size) for (const name of sessions.flatMap((each) => each.unreachable)) roles.set(name, "unreachable");
  drawMap(network, session?.forest ?? preview, roles, pick);
}

function point(id) {
  if (id === pointed) return;
  pointed = id;
  renderMap();
}

function drawEditor(session, members, roles) {
  byId("title").textContent = session ? `Session ${session.group}` : "New session";
  byId("hint").textContent = session
    ? "Click a node to make it join or leave."
    : picked.length
      ? "Click the destinations."
      : "Click the source on the map, or point at a session to see its trees.";
  const ports = (name) => (session?.receivers[name] ? `; receives on port ${session.receivers[name].join(", ")}` : "");
  const forest = session?.forest ?? preview;
  const quality = (name) => {
    const worst = forest && worstReceiver(forest, name);
    return worst ? ` · ${worst.gsnr_db.toFixed(1)} dB` : "";
  };
  const chip = (name, at) =>
    html(
      "button",
      { class: roles.get(name), "data-key": name, title: (at ? "remove" : "the source") + ports(name), onclick: () => pick(name) },
      at ? `${name}${quality(name)} ×` : name,
    );
  fill(byId("members"), members.map(chip));
  const reasons = Object.entries(session?.reasons ?? {}).map(([name, why]) => `\n${name}: ${why}`);
  byId("result").textContent = forest
    ? `${session ? "Lit" : "Preview"}: ${describeForest(forest)}${reasons.join("")}`
    : "";
  byId("backup-group").textContent = session?.backup_group ? `Backup group: ${session.backup_group}` : "";
  byId("unprotected").textContent = Object.entries((session ?? preview)?.why_unprotected ?? {})
    .map(([name, why]) => `${name} is unprotected: ${why}`)
    .join("\n");
  byId("node-disjoint").disabled = !byId("protection").value;
  byId("quality").textContent = forest ? describeWorst(forest) : "";
  byId("draft-controls").hidden = byId("light").hidden = byId("compare").hidden = Boolean(session);
  byId("delete").hidden = byId("regroom").hidden = !session;
  byId("clear").textContent = session ? "Done" : "Clear";
  byId("light").disabled = !picked.length;
  byId("compare").disabled = picked.length < 2;
  drawComparison();
}

function drawComparison() {
  const row = (tag, ...cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));
  const rows = [...comparison].map(([name, forest]) => {
    const choose = () => {
      byId("algorithm").value = name;
      attempt(plan);
    };
    const button = html("button", { "data-key": name, onclick: choose }, name);
    if (forest instanceof Error) return row("td", button, html("span", { title: forest.message }, "refused"));
    const worst = worstReceiver(forest);
    const hops = Math.max(...reachesOf(forest).map(([, reach]) => reach.hops));
    const total = (figure) => legsOf(forest).reduce((sum, leg) => sum + figure(leg), 0);
    return row("td", button, total((leg) => leg.link_stress), total((leg) => leg.spectrum ?? leg.cost), hops, worst ? html("span", { title: worst.name }, worst.gsnr_db.toFixed(1)) : "–");
  });
  const cost = transceivers.length ? "slots" : "channels";
  fill(byId("comparison"), rows.length ? [row("th", "algorithm", "trees", cost, "most hops", "worst dB"), ...rows] : []);
}

// Runs an action and shows its error, if any.
async function attempt(action) {
  byId("error").textContent = "";
  try {
    await action();
  } catch (error) {
    byId("error").textContent = error.message;
  }
  render();
}

function reset(id = null) {
  [selected, pointed, picked, preview, comparison] = [id, null, [], null, new Map()];
  draftVersion++;
  byId("error").textContent = "";
  render();
  if (id) byId("grid").scrollTop = 0; // where its fibres now are
}

async function plan() {
  const [version, asked] = [draftVersion, request()];
  const stillWanted = () => version === draftVersion && asked.algorithm === request().algorithm;
  if (picked.length < 2) return;
  try {
    const forest = await call("POST", "v1/plans", asked);
    if (stillWanted()) preview = forest;
  } catch (error) {
    if (!stillWanted()) return;
    preview = null;
    throw error;
  }
}

function pick(name) {
  const session = current();
  if (session) {
    const path = `v1/sessions/${session.id}/destinations/${encodeURIComponent(name)}`;
    const method = session.destinations.includes(name) ? "DELETE" : "PUT";
    if (name !== session.source) attempt(() => call(method, path).then(load));
  } else if (name === picked[0]) {
    reset();
  } else {
    picked = picked.includes(name) ? picked.filter((each) => each !== name) : [...picked, name];
    [preview, comparison] = [null, new Map()];
    draftVersion++;
    render();
    attempt(plan);
  }
}

async function load() {
  [network, { sessions }] = await Promise.all([call("GET", "v1/network"), call("GET", "v1/sessions")]);
  fill(byId("names"), network.nodes.map((node) => html("option", { value: node.name })));
  render();
}

// Offers what this controller's grid takes. It may come back from a restart with another.
async function loadChoices() {
  const offered = await call("GET", "v1/modes");
  ({ algorithms, transceivers } = offered);
  const offer = (select, choices) => {
    const before = select.value;
    fill(select, choices.map(([value, text]) => html("option", { value, selected: value === before ? "" : null }, text)));
  };
  const thresholds = Object.entries(offered.modes).map(([name, needs]) => [name, `${name} (${needs} dB)`]);
  const modes = transceivers.length ? transceivers.map((mode) => [mode.name, describeMode(mode)]) : [["none", "no threshold"], ...thresholds];
  offer(byId("algorithm"), [["", "default algorithm"], ...algorithms.map((name) => [name, name])]);
  offer(byId("mode"), [["", "default mode"], ...modes]);
  byId("rate").hidden = !transceivers.length;
  placeSpectrum(transceivers.length > 0);
}

// A burst of events causes one reload, and one more if any arrives meanwhile.
let stale = false;
let reloading = false;
async function reloadSoon() {
  stale = true;
  if (reloading) return;
  reloading = true;
  while (stale) {
    await new Promise((resolve) => setTimeout(resolve, 150));
    stale = false;
    await load().catch(() => {}); // the event stream reports a lost controller
    if (picked.length > 1) await attempt(plan);
  }
  reloading = false;
}

byId("light").onclick = () =>
  attempt(async () => {
    byId("light").disabled = true;
    const session = await call("POST", "v1/sessions", { ...request(), regroom: byId("auto-regroom").checked || undefined });
    await load();
    reset(session.id);
  });
byId("delete").onclick = () => attempt(() => call("DELETE", `v1/sessions/${selected}`).then(load));
byId("regroom").onclick = () =>
  attempt(async () => {
    const { moved } = await call("POST", `v1/sessions/${selected}/regroom`);
    if (!moved) byId("error").textContent = "No fresh forest is better, so it stays as it is.";
    await load();
  });
// On the list, since a live update replaces a button before the pointer has left it.
byId("sessions").onpointerleave = () => point(null);
byId("sessions").addEventListener("focusout", () => setTimeout(() => byId("sessions").matches(":hover, :focus-within") || point(null)));
byId("clear").onclick = () => reset();
byId("algorithm").onchange = () => attempt(plan);
byId("filter").oninput = renderSessions;
byId("grid").onpointerdown = ({ button, target }) => button === 0 && target.dataset.session && toggle(target.dataset.session);
function redraft() {
  [preview, comparison] = [null, new Map()];
  draftVersion++;
  attempt(plan);
}
for (const id of ["mode", "protection", "node-disjoint"]) byId(id).onchange = redraft;
byId("gbps").oninput = redraft;
byId("compare").onclick = async () => {
  const version = draftVersion;
  for (const name of algorithms) {
    const forest = await call("POST", "v1/plans", request(name)).catch((error) => error);
    if (version !== draftVersion) return;
    comparison.set(name, forest);
    drawComparison();
  }
};
byId("pick-form").onsubmit = (event) => {
  event.preventDefault();
  const name = byId("pick").value.trim();
  if (network.nodes.some((node) => node.name === name)) {
    byId("pick").value = "";
    pick(name);
  } else {
    byId("error").textContent = `There is no node called “${name}”.`;
  }
};
document.addEventListener("keydown", (event) => event.key === "Escape" && reset());

function showStatus(live) {
  byId("status").textContent = live ? "live" : "reconnecting";
  byId("status").classList.toggle("live", live);
}

render();
follow({
  async onOpen() {
    await loadChoices();
    await load();
    byId("log").replaceChildren();
    showStatus(true);
  },
  onEvent(event) {
    logEvent(event);
    reloadSoon();
  },
  onLost: () => showStatus(false),
});
