// Each fibre's spectrum, with a block for each wavelength or run of slots in use.

import { byId, colourOf, describeRun, fill, html, lanesOf, legOf, marksOf, sizeOf, spanOf, strokesOf, svg, treesOf } from "./dom.js";

const UNKNOWN = "#97a1ae";
let drawn = new Map(); // each row by what it shows, since a change leaves most of them as they were

// `modes` names the transceivers' modes, and is empty on a fixed grid.
export function drawSpectrum(links, sessions, selected, modes, handlers) {
  const columns = Math.max(1, ...links.map(sizeOf));
  const owners = new Map(sessions.map((session) => [session.id, session]));
  const colourOfMode = (mode) => (modes.includes(mode) ? colourOf(modes.indexOf(mode) + 1) : UNKNOWN);
  const strokes = selected ? strokesOf(selected.forest) : new Map();
  const blockOf = ({ id, first, slots, tree }) => {
    const session = owners.get(id);
    const rate = session?.forest.gbps ? `, ${session.forest.gbps} Gb/s` : "";
    const what = modes.length ? describeRun(tree ?? { wavelength: first, slots }) : `λ${first}`;
    const plain = modes.length ? colourOfMode(tree?.mode) : colourOf(first);
    const colour = strokes.get(tree)?.stroke ?? plain; // the chosen trees look as they do on the map
    const leg = legOf(session?.forest, tree);
    const title = `${what}${rate}: ${session?.group ?? id}${leg && `, ${leg} leg`}`;
    return { id, first, slots, colour, chosen: id === selected?.id, leg, title };
  };

  const trees = treesOn(links, sessions);
  // Most rows are out of sight, so the chosen session's go first, and on a large network the busy.
  const chosen = (link) => Number(trees.get(link.id).some(({ id }) => id === selected?.id));
  const busy = (link) => Number(links.length > 24 && (!link.up || trees.get(link.id).length > 0));
  const ordered = [...links].sort((a, b) => chosen(b) - chosen(a) || busy(b) - busy(a));
  const rows = new Map();
  const marks = marksOf(links);
  for (const link of ordered) {
    for (const lane of lanesOf(link, marks.get(link.id))) {
      const lit = trees.get(link.id).filter(({ from }) => !lane.from || from === lane.from);
      const blocks = runsOf(lane.used, sizeOf(link), lit, modes.length > 0).map(blockOf);
      const key = JSON.stringify([link.id, lane.name, link.up, sizeOf(link), columns, blocks]);
      rows.set(key, drawn.get(key) ?? drawRow(link, lane.name, blocks, columns, handlers));
    }
  }
  drawn = rows;
  arrange(byId("grid"), [...rows.values()]);

  const longest = Math.max(0, ...links.map((link) => link.a.length + link.b.length));
  byId("grid-panel").style.setProperty("--label", `min(${modes.length ? 30 : 52}%, ${longest + 9}ch)`);
  byId("grid").classList.toggle("choosing", Boolean(selected));
  byId("grid-title").textContent = modes.length ? "Spectrum" : "Wavelength occupancy";
  byId("grid-note").textContent = !links.length ? "" : modes.length ? `${columns} slots of 12.5 GHz` : `λ1 to λ${columns}`;
  const inUse = new Set(sessions.flatMap((session) => treesOf(session.forest).map((tree) => tree.mode)));
  const swatch = (colour) => svg("svg", { width: 10, height: 10 }, svg("rect", { width: 10, height: 10, fill: colour }));
  const keys = selected ? [] : modes.filter((mode) => inUse.has(mode));
  fill(byId("grid-key"), keys.map((mode) => html("span", {}, swatch(colourOfMode(mode)), ` ${mode}`)));
  fill(byId("grid-axis"), modes.length && links.length ? [drawAxis(columns)] : []);
}

// Rows have more room under the map, and hundreds of slots need it.
export function placeSpectrum(flexible) {
  document.body.classList.toggle("flexible", flexible);
  if (flexible) byId("map-panel").after(byId("grid-panel"));
  else byId("log-panel").before(byId("grid-panel"));
}

function treesOn(links, sessions) {
  const trees = new Map(links.map((link) => [link.id, []]));
  for (const { id, forest } of sessions) {
    for (const tree of treesOf(forest)) {
      for (const { fibre, from } of tree.links) trees.get(fibre)?.push({ id, tree, from });
    }
  }
  return trees;
}

// Only the trees say where two neighbouring runs of one session part. Slots may also be held by
// no listed tree, as while a session moves.
function runsOf(used, size, lit, flexible) {
  const starts = new Map(lit.map((each) => [each.tree.wavelength, each]));
  const runs = [];
  for (let slot = 1; slot <= size; slot++) {
    const id = used[slot];
    if (id === undefined) continue;
    const tree = starts.get(slot)?.id === id ? starts.get(slot).tree : undefined;
    const last = runs.at(-1);
    const continues = flexible && !tree && last?.id === id && last.first + last.slots === slot;
    if (continues && last.slots !== last.tree?.slots) last.slots++;
    else runs.push({ id, first: slot, slots: 1, tree });
  }
  return runs;
}

// Each block has a listener of its own, since a browser moves a tap to the nearest element with one.
function drawRow(link, lane, blocks, columns, { onSession, onFibre }) {
  const name = `${lane}${link.up ? "" : " (cut)"}`;
  const gap = link.slots ? 0 : 0.14; // a slot may be too narrow for one, so runs get an outline
  const cells = blocks.map(({ id, first, slots, colour, chosen, title }) =>
    svg(
      "rect",
      { x: first - 1, width: slots - gap, height: 1, fill: colour, class: chosen ? "chosen" : null, "data-session": id, onclick: () => onSession(id) },
      svg("title", {}, title),
    ),
  );
  // Hollow, as on the map.
  const cores = blocks
    .filter(({ leg }) => leg === "backup")
    .map(({ first, slots }) => svg("line", { class: "core", x1: first - 1, x2: first - 1 + slots - gap, y1: 0.5, y2: 0.5 }));
  const strip = svg(
    "svg",
    {
      viewBox: `0 0 ${columns} 1`,
      preserveAspectRatio: "none",
      role: "img",
      "aria-label": `in use: ${blocks.map(({ first, slots }) => spanOf(first, slots)).join(", ") || "none"}`,
    },
    svg("line", { class: "free", x2: sizeOf(link), y1: 0.5, y2: 0.5 }),
    ...cells,
    ...cores,
  );
  const label = html("span", { title: "List its sessions", "data-fibre": lane, onclick: () => onFibre(lane) }, name);
  return html("li", { class: link.up ? null : "fault" }, label, strip);
}

// Leaves alone the rows that are in place, which spares the browser laying them out again.
function arrange(list, rows) {
  const wanted = new Set(rows);
  for (const row of [...list.children]) if (!wanted.has(row)) row.remove();
  rows.forEach((row, at) => list.children[at] === row || list.insertBefore(row, list.children[at] ?? null));
}

function drawAxis(columns) {
  const step = [1, 2, 5, 10, 20, 50, 100, 200, 500].find((each) => columns / each <= 12) ?? 1000;
  const slots = new Set([1]);
  for (let slot = step; slot <= columns; slot += step) slots.add(slot);
  const tick = (slot) => svg("text", { x: `${(100 * (slot - 0.5)) / columns}%`, y: 11 }, String(slot));
  return svg("svg", {}, ...[...slots].map(tick));
}
