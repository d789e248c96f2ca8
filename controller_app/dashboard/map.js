// The map: fibres, the light on them, and nodes. Nodes and fibres can be picked.

import { byId, counted, describeRun, fill, html, lanesOf, legOf, marksOf, nameOfFibre, originOf, sizeOf, someOf, strokesOf, svg } from "./dom.js";
import { watchDrags } from "./gestures.js";
import { fitToView, placeLabels, placeNodes } from "./layout.js";

const canvas = byId("map");
const ruler = document.createElement("canvas").getContext("2d");
const view = { zoom: 1, x: 0, y: 0 };
let layout = { key: "", places: null };
let shown = null;
let tabStop = null; // the id of the fibre that Tab goes to; the arrow keys reach the others

const SITE_SIZE = 1.5; // of a site's frame, in a node's radii
const ARROWS = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 };

const shape = (splitter, r) =>
  splitter
    ? svg("path", { class: "shape", d: `M0 ${-1.3 * r}L${1.3 * r} 0 0 ${1.3 * r} ${-1.3 * r} 0Z` })
    : svg("circle", { class: "shape", r });

// A frame round a site. Its share that is in use is drawn heavy, clockwise from the top left.
function siteMark(r, share, isUsedHere) {
  const frame = { x: -r, y: -r, width: 2 * r, height: 2 * r, rx: 2, pathLength: 1 };
  return svg(
    "g",
    { class: isUsedHere ? "site regenerating" : "site" },
    svg("rect", frame),
    svg("rect", { ...frame, class: "in-use", "stroke-dasharray": `${share} 1` }),
  );
}

const isSite = (node) => node.regenerators > 0 || node.regenerators_in_use > 0;
const labelOf = (node) => short(node.name) + (isSite(node) ? ` (${node.regenerators_in_use}/${node.regenerators})` : "");

const cutMark = (x, y) =>
  svg("path", { class: "cut-mark", d: `M${x - 5} ${y - 5}l10 10m0 -10l-10 10` });

// A pause sign. It is off the middle, where an arrow or the mark of a cut may be.
const drainMark = (x, y) =>
  svg(
    "g",
    { class: "drain-mark", transform: `translate(${x} ${y})` },
    svg("circle", { r: 7 }),
    svg("path", { d: "M-2-3.5v7M2-3.5v7" }),
  );

function drawDrainMarks(lanes, onPick) {
  const drained = new Map(lanes.filter(({ fibre }) => fibre.drained).map((lane) => [lane.fibre.id, lane]));
  return [...drained.values()].map(({ name, ends: { x1, y1, x2, y2 } }) =>
    svg("g", { class: "lane", onclick: () => onPick(name) }, svg("title", {}, `${name} (drained)`), drainMark((2 * x1 + x2) / 3, (2 * y1 + y2) / 3)),
  );
}

// A backup leg is a hollow line, since colours and dashes already tell wavelengths apart.
const beam = (ends, stroke, leg) => [
  svg("line", { ...ends, ...stroke }),
  ...(leg === "backup" ? [svg("line", { class: "core", ...ends })] : []),
];

const inUse = (lane) => Object.keys(lane.used).length;
const loadsOf = (fibre) => lanesOf(fibre).map((lane) => inUse(lane) / sizeOf(fibre));
const unitOf = (fibre) => (fibre?.slots ? "slots" : "wavelengths");

// The scale ends at the busiest fibre, but no lower than this, so that a light load looks light.
const scaleTop = (fibres) => Math.max(0.2, ...fibres.flatMap(loadsOf));

// From thin and pale at 0 to thick and dark at 1.
const loadStroke = (share) => ({
  stroke: `hsl(${195 + 65 * share} 65% ${62 - 40 * share}%)`,
  "stroke-width": 2 + 6 * share,
});

// `forest` is null to show the load. `roles` maps a name to source, destination, unprotected or unreachable.
// `marked` has the ids of fibres to highlight. `onNode` and `onFibre` get the name of what is picked.
export function drawMap({ network, forest, roles, marked, onNode, onFibre }) {
  shown = { network, forest, roles, marked, onNode, onFibre };
  const key = JSON.stringify([
    network.nodes.map((node) => [node.name, node.lon, node.lat]),
    network.links.map((link) => link.id),
  ]);
  if (key !== layout.key) layout = { key, places: placeNodes(network) };
  byId("empty").hidden = network.nodes.length > 0;
  drawLegend(network, forest);
  redraw();
}

function redraw() {
  if (!shown) return;
  const { network, forest, roles, marked, onNode, onFibre } = shown;
  const { width, height } = canvas.getBoundingClientRect();
  const radius = Math.max(4.5, Math.min(9, (55 * view.zoom) / Math.sqrt(network.nodes.length)));
  const points = fitToView(layout.places, width * view.zoom, height * view.zoom, radius * 3.4);
  for (const point of points.values()) {
    point.x += view.x;
    point.y += view.y;
  }
  ruler.font = `12px ${getComputedStyle(canvas).fontFamily}`;
  const labels = placeLabels(
    network.nodes
      .map((node) => ({ name: node.name, width: ruler.measureText(labelOf(node)).width }))
      .sort((a, b) => roles.has(b.name) - roles.has(a.name)),
    points,
    network.nodes.some(isSite) ? radius * SITE_SIZE + 1 : radius + 1,
    { width, height },
  );
  const taken = new Map(Object.entries(forest?.regenerators ?? {}));
  const nodes = network.nodes.map((node) =>
    drawNode(node, points.get(node.name), labels.get(node.name), radius, roles.get(node.name), taken.get(node.name), onNode),
  );
  const lanes = layLanes(network.links, forest, points);
  const top = scaleTop(network.links);
  const lines = lanes.map((lane) => svg("g", { class: "lane", onclick: () => onFibre(lane.name) }, drawLane(lane, top)));
  fill(canvas, [...drawTargets(lanes, marked, onFibre), ...lines, ...drawDrainMarks(lanes, onFibre), ...nodes]);
  canvas.classList.toggle("zoomed", isZoomed());
}

const short = (name) => (name.length > 22 ? `${name.slice(0, 21)}…` : name);

// Parallel fibres, the directions of a pair, and the trees on each are drawn side by side.
function layLanes(fibres, forest, points) {
  const marks = marksOf(fibres);
  const lit = new Map(fibres.map((fibre) => [fibre.id, []]));
  for (const [tree, stroke] of forest ? strokesOf(forest) : []) {
    for (const link of tree.links) lit.get(link.fibre)?.push({ ...link, tree, stroke, leg: legOf(forest, tree) });
  }
  const bundles = new Map();
  for (const fibre of fibres) {
    const pair = JSON.stringify([fibre.a, fibre.b]);
    const lanes = lit.get(fibre.id).map((light) => ({ fibre, light }));
    const loads = forest || !fibre.up ? [{ fibre }] : lanesOf(fibre, marks.get(fibre.id)).map((load) => ({ fibre, load }));
    bundles.set(pair, [...(bundles.get(pair) ?? []), ...(lanes.length ? lanes : loads)]);
  }
  return [...bundles.values()].flatMap((lanes) =>
    lanes.map(({ fibre, light, load }, lane) => {
      const [a, b] = [points.get(fibre.a), points.get(fibre.b)];
      const angle = Math.atan2(b.y - a.y, b.x - a.x);
      const offset = (lane - (lanes.length - 1) / 2) * Math.min(load || forest?.backup ? 8 : 5, 22 / lanes.length);
      const [dx, dy] = [-Math.sin(angle) * offset, Math.cos(angle) * offset];
      const ends = { x1: a.x + dx, y1: a.y + dy, x2: b.x + dx, y2: b.y + dy };
      return { fibre, name: nameOfFibre(fibre, marks.get(fibre.id)), light, load, ends, angle };
    }),
  );
}

function drawLane({ fibre, name, light, load, ends, angle }, top) {
  const [x, y] = [(ends.x1 + ends.x2) / 2, (ends.y1 + ends.y2) / 2];
  const arrow = (from, colour) => {
    const turn = (angle * 180) / Math.PI + (from === fibre.a ? 0 : 180);
    const ahead = load ? 9 : 0; // so that the two arrows of a pair do not overlap
    return svg("path", { d: "M6 0-5 5V-5Z", fill: colour, transform: `translate(${x} ${y}) rotate(${turn}) translate(${ahead})` });
  };
  const title = svg("title", {}, load?.name ?? `${name}${fibre.up ? "" : " (cut)"}`);
  if (fibre.drained) title.append(" (drained)");
  if (!fibre.up) return svg("g", {}, title, svg("line", { class: "fibre cut", ...ends }), cutMark(x, y));
  if (load) title.append(`: ${inUse(load)} of ${sizeOf(fibre)} ${unitOf(fibre)} in use`);
  const risks = fibre.risks?.length ? `; risks: ${fibre.risks.join(", ")}` : "";
  if (!light) title.append(risks);
  if (load && inUse(load)) {
    const stroke = loadStroke(inUse(load) / sizeOf(fibre) / top);
    const line = svg("line", { class: "load", ...ends, ...stroke }, title);
    return load.from ? svg("g", {}, line, arrow(load.from, stroke.stroke)) : line;
  }
  if (!light) return svg("line", { class: fibre.drained ? "fibre drained" : "fibre", ...ends }, title);
  const { tree, stroke, leg } = light;
  title.append(`, ${tree.slots ? describeRun(tree) : `wavelength ${tree.wavelength}`}`, originOf(tree), leg && `, ${leg} leg`, risks);
  return svg("g", { class: `light ${leg}` }, title, ...beam(ends, stroke, leg), arrow(light.from, stroke.stroke));
}

const asButton = (label, key, onPick) => ({
  role: "button",
  "aria-label": label,
  "data-key": key,
  onclick: onPick,
  onkeydown: (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    onPick();
  },
});

// A band under each fibre, wide enough for a finger. It is the fibre's highlight too.
function drawTargets(lanes, marked, onPick) {
  const byFibre = new Map();
  for (const lane of lanes) byFibre.set(lane.fibre.id, [...(byFibre.get(lane.fibre.id) ?? []), lane]);
  if (!byFibre.has(tabStop)) tabStop = lanes[0]?.fibre.id;
  return [...byFibre].map(([id, own]) => {
    const [{ name, fibre }] = own;
    const attributes = {
      ...asButton(`fibre ${name}`, `fibre ${id}`, () => onPick(name)),
      class: "target",
      tabindex: id === tabStop ? 0 : -1,
      "aria-pressed": marked.has(id),
      "aria-description": fibre.drained ? "drained" : null,
      "data-fibre": id,
    };
    return svg("g", attributes, svg("title", {}, name), ...own.map(({ ends }) => svg("line", ends)));
  });
}

function stepToFibre(event) {
  if (!(event.key in ARROWS) || !event.target.matches(".target")) return;
  event.preventDefault();
  const targets = [...canvas.querySelectorAll(".target")];
  const next = targets.at((targets.indexOf(event.target) + ARROWS[event.key]) % targets.length);
  for (const target of targets) target.setAttribute("tabindex", target === next ? 0 : -1);
  tabStop = next.dataset.fibre;
  next.focus();
}

// `taken` is how many of its regenerators the forest that is shown takes, if any.
function drawNode(node, point, label, radius, role, taken, onPick) {
  const pool = isSite(node) && `${node.regenerators_in_use} of ${counted(node.regenerators, "regenerator")} in use`;
  const share = Math.min(1, node.regenerators_in_use / (node.regenerators || 1));
  const facts = [node.name, node.splitter ? "MC" : "MI", pool, taken && `${taken} for this session`, role, !node.connected && "not connected"];
  return svg(
    "g",
    {
      class: `node ${role ?? ""} ${node.connected ? "" : "offline"}`,
      transform: `translate(${point.x} ${point.y})`,
      tabindex: 0,
      ...asButton(facts.filter(Boolean).join(", "), node.name, () => onPick(node.name)),
    },
    svg("title", {}, facts.filter(Boolean).join(", ")),
    svg("circle", { class: "halo", r: radius * 1.7 }),
    ...(pool ? [siteMark(radius * SITE_SIZE, share, taken)] : []),
    ...(role === "unprotected" ? [svg("circle", { class: "ring", r: radius * 1.55 })] : []),
    shape(node.splitter, radius),
    svg("text", { x: label.x, y: label.y, class: label.crowded ? "crowded" : null }, labelOf(node)),
  );
}

function drawLegend({ nodes, links: fibres }, forest) {
  const key = (text, kind, ...marks) =>
    html(
      "li",
      { title: text },
      svg("svg", { width: 22, height: 18, viewBox: "-11 -9 22 18", class: kind }, ...marks),
      html("span", {}, text),
    );
  const sample = (stroke) => svg("line", { x1: -11, x2: 11, ...stroke });
  const percent = (share) => `${Math.round(100 * share * scaleTop(fibres))}%`;
  const nameOf = (tree) =>
    (tree.root === undefined ? "" : `from ${short(tree.root)}: `) +
    describeRun(tree) +
    (tree.slots && tree.destinations.length ? ` → ${someOf(tree.destinations.map(short), 3)}` : "");
  const keyOf = ([tree, stroke]) => {
    const leg = legOf(forest, tree);
    return key((leg && `${leg}, `) + nameOf(tree), `light ${leg}`, ...beam({ x1: -11, x2: 11 }, stroke, leg));
  };
  const lines = forest
    ? [...strokesOf(forest)].map(keyOf)
    : [
        html("li", {}, `${unitOf(fibres[0])} in use`),
        key("none", "", sample({ class: "fibre" })),
        ...[0.5, 1].map((share) => key(percent(share), "", sample(loadStroke(share)))),
      ];
  fill(byId("scale"), lines);
  fill(byId("legend"), [
    key("MC: splits", "", shape(true, 5.5)),
    key("MI: taps and continues", "", shape(false, 6)),
    ...(nodes.some(isSite) ? [key("regenerators (in use/all)", "", siteMark(7, 0.4))] : []),
    ...(forest?.regenerators ? [key("regenerates this session", "", siteMark(7, 0.4, true))] : []),
    key("source", "source", shape(false, 6)),
    key("destination", "destination", shape(false, 6)),
    key("unprotected", "unprotected", svg("circle", { class: "ring", r: 8 }), shape(false, 4.5)),
    key("unreachable", "unreachable", shape(false, 6)),
    key("not connected", "offline", shape(false, 6)),
    key("cut", "", cutMark(0, 0)),
    ...(fibres.some((fibre) => fibre.drained) ? [key("drained", "", drainMark(0, 0))] : []),
  ]);
}

const isZoomed = () => view.zoom > 1.001;

function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  const change = Math.max(1, Math.min(20, view.zoom * factor)) / view.zoom;
  view.zoom *= change;
  view.x = isZoomed() ? x - (x - view.x) * change : 0;
  view.y = isZoomed() ? y - (y - view.y) * change : 0;
  redraw();
}

function zoomAt(factor, { x, y }) {
  const { left, top } = canvas.getBoundingClientRect();
  zoom(factor, x - left, y - top);
}

// While the whole map is in view, a finger scrolls the page instead.
function pan(dx, dy, pointerType) {
  if (pointerType !== "mouse" && !isZoomed()) return;
  view.x += dx;
  view.y += dy;
  redraw();
}

byId("zoom-in").onclick = () => zoom(1.5);
byId("zoom-out").onclick = () => zoom(1 / 1.5);
byId("zoom-fit").onclick = () => zoom(0);
canvas.onwheel = (event) => {
  if (event.deltaY >= 0 && !isZoomed()) return; // there is no further out, so the page scrolls
  event.preventDefault();
  zoomAt(event.deltaY < 0 ? 1.15 : 1 / 1.15, event);
};
canvas.onkeydown = stepToFibre;
watchDrags(canvas, pan, zoomAt);
new ResizeObserver(redraw).observe(byId("map-view"));
