// The parts that only show things: the summary, the list of sessions, and forests in words.

import { byId, counted, describeRun, describeTree, fill, html, legsOf, someOf, treesOf } from "./dom.js";

const LIST_LENGTH = 200; // thousands of rows would make every update slow

export function drawSummary({ nodes, links }, sessions) {
  const aside = (count, word) => (count ? ` (${count} ${word})` : "");
  const total = (key) => nodes.reduce((sum, node) => sum + node[key], 0);
  const drained = links.filter((link) => link.drained).length;
  byId("summary").textContent = [
    counted(nodes.length, "node") + aside(nodes.filter((n) => !n.connected).length, "not connected"),
    counted(links.length, links[0]?.fibre_pair ? "fibre pair" : "fibre") + aside(links.filter((link) => !link.up).length, "cut") + aside(drained, "drained"),
    ...(total("regenerators") ? [counted(total("regenerators"), "regenerator") + aside(total("regenerators_in_use"), "in use")] : []),
    counted(sessions.length, "session") + aside(sessions.filter((each) => each.unprotected?.length).length, "not fully protected"),
  ].join(" · ");
}

export function describeForest(forest) {
  if (!forest.backup) return describeLeg(forest);
  return `${forest.protection} protection\nWorking: ${describeLeg(forest)}\nBackup: ${describeLeg(forest.backup)}`;
}

function describeLeg(forest) {
  if (!forest.trees.length) return "no light";
  const trees = counted(forest.link_stress, "tree");
  // With regenerators, each tree needs a line of its own.
  const runs = forest.trees.map(describeTree).join(forest.trees.some((tree) => tree.root !== undefined) ? "\n" : ", ");
  if (!forest.gbps) return `${trees}, ${counted(forest.cost, "channel")} on ${runs}`;
  return `${forest.gbps} Gb/s, ${trees}, ${counted(forest.spectrum, "slot")} in all\n${runs}`;
}

// For one line of the list.
function outlineForest(forest) {
  const regenerators = Object.values(forest.regenerators ?? {}).reduce((sum, count) => sum + count, 0);
  if (regenerators) {
    const kinds = [forest.protection, forest.gbps && `${forest.gbps} Gb/s`];
    return [...kinds.filter(Boolean), counted(regenerators, "regenerator")].join(", ");
  }
  if (forest.backup) return `${forest.protection}, ${counted(treesOf(forest).length, "tree")}`;
  if (!forest.gbps || !forest.trees.length) return describeForest(forest);
  const [{ wavelength, slots }, ...others] = forest.trees;
  return `${forest.gbps} Gb/s, ${others.length ? counted(forest.link_stress, "tree") : describeRun({ wavelength, slots })}`;
}

export function describeMode({ name, gbps, slots, gsnr_db, max_km }) {
  const facts = [`${gbps} Gb/s in ${counted(slots, "slot")}`, gsnr_db != null && `${gsnr_db} dB plus the margin`, max_km != null && `${max_km} km`];
  return `${name} (${facts.filter(Boolean).join(", ")})`;
}

export const reachesOf = (forest) => legsOf(forest).flatMap((leg) => Object.entries(leg.reach));

export function worstReceiver(forest, only) {
  const known = reachesOf(forest).filter(([name, reach]) => reach.gsnr_db !== undefined && (only ?? name) === name);
  return known.map(([name, reach]) => ({ name, ...reach })).sort((a, b) => a.gsnr_db - b.gsnr_db)[0];
}

export function describeWorst(forest) {
  const worst = worstReceiver(forest);
  if (!worst) return "";
  const margin = worst.margin_db === undefined ? "" : `, margin ${worst.margin_db.toFixed(1)} dB`;
  return `Worst receiver: ${worst.name}, GSNR ${worst.gsnr_db.toFixed(1)} dB${margin}`;
}

const stateOf = ({ state, unprotected }) => (state === "active" && unprotected?.length ? `${unprotected.length} unprotected` : state);

// `sessions` are those of the `total` that pass the filter.
export function drawSessions({ sessions, isFibreAlone }, total, selected, { onSelect, onPoint, onTab }) {
  const listed = sessions.filter((session, at) => at < LIST_LENGTH || session.id === selected);
  const rows = listed.map((session) => {
    const button = html(
      "button",
      {
        "aria-pressed": session.id === selected,
        "data-key": session.id,
        onclick: () => onSelect(session.id),
        onpointermove: (event) => event.pointerType !== "touch" && onPoint(session.id),
        onkeyup: (event) => event.key === "Tab" && onTab(session.id),
      },
      html(
        "span",
        { class: "head" },
        html("span", {}, html("b", {}, session.group), " ", html("small", {}, outlineForest(session.forest))),
        html("span", { class: stateOf(session) === "active" ? null : "fault" }, stateOf(session)),
      ),
      html(
        "span",
        { class: "head" },
        html("span", { class: "who" }, `${session.source} → ${someOf(session.destinations, 4) || "nobody yet"}`),
        html("small", { title: "id" }, session.id),
      ),
    );
    return html("li", {}, button);
  });
  const note = (text) => rows.push(html("li", {}, html("small", {}, text)));
  if (!sessions.length) note(isFibreAlone ? "No session uses this fibre." : total ? "None matches." : "None yet.");
  if (listed.length < sessions.length) note(`The filter finds the other ${sessions.length - listed.length}.`);
  const share = `${sessions.length} of ${total}`;
  byId("sessions-note").textContent = isFibreAlone ? `${share} on this fibre` : sessions.length < total ? share : "";
  fill(byId("sessions"), rows);
}
