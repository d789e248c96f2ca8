// The panel for one session, lit or still a draft, and the notices below it.

import { byId, fill, html, legsOf } from "./dom.js";
import { describeForest, describeMode, describeWorst, reachesOf, worstReceiver } from "./panels.js";

// Offers what this controller's grid takes.
export function offerChoices({ algorithms, transceivers, modes }) {
  const offer = (select, choices) => {
    const before = select.value;
    fill(select, choices.map(([value, text]) => html("option", { value, selected: value === before ? "" : null }, text)));
  };
  const thresholds = Object.entries(modes).map(([name, needs]) => [name, `${name} (${needs} dB with the margin)`]);
  const own = transceivers.map((mode) => [mode.name, describeMode(mode)]);
  offer(byId("algorithm"), [["", "default algorithm"], ...algorithms.map((name) => [name, name])]);
  offer(byId("mode"), [["", "default mode"], ...(own.length ? own : [["none", "no threshold"], ...thresholds])]);
  byId("rate").hidden = !transceivers.length;
}

// `roles` has the members, with the source first.
export function drawEditor(session, draft, roles, onPick) {
  const forest = session?.forest ?? draft.preview;
  byId("title").textContent = session ? `Session ${session.group}` : "New session";
  byId("session-id").textContent = session ? `id ${session.id}${session.pinned ? ", pinned" : ""}` : "";
  byId("hint").textContent = session
    ? "Click a node to make it join or leave."
    : roles.size
      ? "Click the destinations."
      : "Click the source on the map, or a fibre to list its sessions.";
  const ports = (name) => (session?.receivers[name] ? `; receives on port ${session.receivers[name].join(", ")}` : "");
  const quality = (name) => {
    const worst = forest && worstReceiver(forest, name);
    return worst ? ` · ${worst.gsnr_db.toFixed(1)} dB` : "";
  };
  const chip = ([name, role], at) =>
    html(
      "button",
      { class: role, "data-key": name, title: (at ? "remove" : "the source") + ports(name), onclick: () => onPick(name) },
      at ? `${name}${quality(name)} ×` : name,
    );
  fill(byId("members"), [...roles].map(chip));
  const reasons = Object.entries(session?.reasons ?? {}).map(([name, why]) => `\n${name}: ${why}`);
  byId("result").textContent = forest
    ? `${session ? "Lit" : "Preview"}: ${describeForest(forest)}${reasons.join("")}`
    : "";
  byId("backup-group").textContent = session?.backup_group ? `Backup group: ${session.backup_group}` : "";
  byId("unprotected").textContent = Object.entries((session ?? draft.preview)?.why_unprotected ?? {})
    .map(([name, why]) => `${name} is unprotected: ${why}`)
    .join("\n");
  byId("quality").textContent = forest ? describeWorst(forest) : "";
}

// Those of a preview.
export function drawMoves(moves, sessionWith) {
  const groups = moves.map(({ session }) => sessionWith(session)?.group ?? session);
  byId("moves").textContent = groups.length ? `To make room, it moves ${groups.join(", ")}.` : "";
}

// `isRunning` says whether a button's request is still unanswered.
export function drawControls(session, draft, isRunning) {
  const lighting = isRunning("light");
  byId("draft-controls").hidden = byId("light").hidden = byId("compare").hidden = Boolean(session);
  byId("delete").hidden = byId("regroom").hidden = !session;
  byId("draft-controls").disabled = lighting;
  byId("rearrange").disabled = lighting;
  byId("node-disjoint").disabled = !byId("protection").value;
  byId("clear").textContent = session ? "Done" : "Clear";
  byId("light").textContent = lighting ? "Lighting…" : "Light it";
  byId("light").disabled = lighting || !draft.members.length;
  byId("compare").disabled = lighting || draft.members.length < 2;
  byId("regroom").disabled = isRunning("regroom") || isRunning("delete");
  byId("delete").disabled = isRunning("delete");
}

function figuresOf(forest) {
  const worst = worstReceiver(forest);
  const total = (figure) => legsOf(forest).reduce((sum, leg) => sum + figure(leg), 0);
  return [
    total((leg) => leg.link_stress),
    total((leg) => leg.spectrum ?? leg.cost),
    Math.max(...reachesOf(forest).map(([, reach]) => reach.hops)),
    worst ? html("span", { title: worst.name }, worst.gsnr_db.toFixed(1)) : "–",
  ];
}

export function drawComparison(comparison, flexible, onChoose) {
  const rows = [...comparison].map(([name, { forest, error, stale }]) => {
    const button = html("button", { "data-key": name, onclick: () => onChoose(name) }, name);
    const word = !error ? "…" : error.isRefusal ? "refused" : "no answer";
    const cells = forest
      ? figuresOf(forest).map((figure) => html("td", {}, figure))
      : [html("td", { colspan: 4, title: error?.message }, word)];
    const isStale = stale && (forest || error?.isRefusal);
    return html("tr", isStale ? { class: "stale", title: "out of date" } : {}, html("td", {}, button), ...cells);
  });
  const titles = ["algorithm", "trees", flexible ? "slots" : "channels", "most hops", "worst dB"];
  const head = html("tr", {}, ...titles.map((title) => html("th", {}, title)));
  fill(byId("comparison"), rows.length ? [head, ...rows] : []);
}

// `tasks` say in words what is running.
export function drawNotices(tasks, error) {
  // A screen reader would read out even a text that is replaced by itself.
  const say = (element, text) => element.textContent === text || (element.textContent = text);
  say(byId("progress"), tasks.map((task) => `${task}…`).join("\n"));
  say(byId("error"), error);
  byId("dismiss").hidden = !error;
  byId("notices").classList.toggle("shown", Boolean(error || tasks.length));
}
