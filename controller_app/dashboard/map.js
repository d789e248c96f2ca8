// The map: fibres, the light on them, and nodes that can be picked.

import { byId, describeRun, fill, html, lanesOf, legOf, sizeOf, someOf, strokesOf, svg } from "./dom.js";
import { fitToView, placeLabels, placeNodes } from "./layout.js";

const canvas = byId("map");
const ruler = document.createElement("canvas").getContext("2d");
const view = { zoom: 1, x: 0, y: 0 };
let layout = { key: "", places: null };
let shown = null;

const shape = (splitter, r) =>
  splitter
    ? svg("path", { class: "shape", d: `M0 ${-1.3 * r}L${1.3 * r} 0 0 ${1.3 * r} ${-1.3 * r} 0Z` })
    : svg("circle", { class: "shape", r });

const cutMark = (x, y) =>
  svg("path", { class: "cut-mark", d: `M${x - 5} ${y - 5}l10 10m0 -10l-10 10` });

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
export function drawMap(network, forest, roles, onPick) {
  shown = { network, forest, roles, onPick };
  const key = JSON.stringify([
    network.nodes.map((node) => [node.name, node.lon, node.lat]),
    network.links.map((link) => link.id),
  ]);
  if (key !== layout.key) layout = { key, places: placeNodes(network) };
  byId("empty").hidden = network.nodes.length > 0;
  drawLegend(network.links, forest);
  redraw();
}

function redraw() {
  if (!shown) return;
  const { network, forest, roles, onPick } = shown;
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
      .map(({ name }) => ({ name, width: ruler.measureText(short(name)).width }))
      .sort((a, b) => roles.has(b.name) - roles.has(a.name)),
    points,
    radius + 1,
  );
  const nodes = network.nodes.map((node) =>
    drawNode(node, points.get(node.name), labels.get(node.name), radius, roles.get(node.name), onPick),
  );
  fill(canvas, [...drawFibres(network.links, forest, points), ...nodes]);
}

const short = (name) => (name.length > 22 ? `${name.slice(0, 21)}…` : name);

// Parallel fibres, the directions of a pair, and the trees on each are drawn side by side.
function drawFibres(fibres, forest, points) {
  const top = scaleTop(fibres);
  const lit = new Map(fibres.map((fibre) => [fibre.id, []]));
  for (const [tree, stroke] of forest ? strokesOf(forest) : []) {
    for (const link of tree.links) lit.get(link.fibre)?.push({ ...link, tree, stroke, leg: legOf(forest, tree) });
  }
  const bundles = new Map();
  for (const fibre of fibres) {
    const pair = JSON.stringify([fibre.a, fibre.b]);
    const lanes = lit.get(fibre.id).map((light) => ({ fibre, light }));
    const loads = forest || !fibre.up ? [{ fibre }] : lanesOf(fibre).map((load) => ({ fibre, load }));
    bundles.set(pair, [...(bundles.get(pair) ?? []), ...(lanes.length ? lanes : loads)]);
  }
  return [...bundles.values()].flatMap((lanes) =>
    lanes.map(({ fibre, light, load }, lane) => {
      const [a, b] = [points.get(fibre.a), points.get(fibre.b)];
      const angle = Math.atan2(b.y - a.y, b.x - a.x);
      const offset = (lane - (lanes.length - 1) / 2) * Math.min(load || forest?.backup ? 8 : 5, 22 / lanes.length);
      const [dx, dy] = [-Math.sin(angle) * offset, Math.cos(angle) * offset];
      const ends = { x1: a.x + dx, y1: a.y + dy, x2: b.x + dx, y2: b.y + dy };
      const [x, y] = [(ends.x1 + ends.x2) / 2, (ends.y1 + ends.y2) / 2];
      const arrow = (from, colour) => {
        const turn = (angle * 180) / Math.PI + (from === fibre.a ? 0 : 180);
        const ahead = load ? 9 : 0; // so that the two arrows of a pair do not overlap
        return svg("path", { d: "M6 0-5 5V-5Z", fill: colour, transform: `translate(${x} ${y}) rotate(${turn}) translate(${ahead})` });
      };
      const title = svg("title", {}, load?.name ?? `${fibre.a} – ${fibre.b}${fibre.up ? "" : " (cut)"}`);
      if (!fibre.up) return svg("g", {}, title, svg("line", { class: "fibre cut", ...ends }), cutMark(x, y));
      if (load) title.append(`: ${inUse(load)} of ${sizeOf(fibre)} ${unitOf(fibre)} in use`);
      const risks = fibre.risks?.length ? `; risks: ${fibre.risks.join(", ")}` : "";
      if (!light) title.append(risks);
      if (load && inUse(load)) {
        const stroke = loadStroke(inUse(load) / sizeOf(fibre) / top);
        const line = svg("line", { class: "load", ...ends, ...stroke }, title);
        return load.from ? svg("g", {}, line, arrow(load.from, stroke.stroke)) : line;
      }
      if (!light) return svg("line", { class: "fibre", ...ends }, title);
      const { tree, stroke, leg } = light;
      title.append(`, ${tree.slots ? describeRun(tree) : `wavelength ${tree.wavelength}`}`, leg && `, ${leg} leg`, risks);
      return svg("g", { class: `light ${leg}` }, title, ...beam(ends, stroke, leg), arrow(light.from, stroke.stroke));
    }),
  );
}

function drawNode(node, point, label, radius, role, onPick) {
  const facts = [node.name, node.splitter ? "MC" : "MI", role, !node.connected && "not connected"];
  return svg(
    "g",
    {
      class: `node ${role ?? ""} ${node.connected ? "" : "offline"}`,
      transform: `translate(${point.x} ${point.y})`,
      tabindex: 0,
      role: "button",
      "aria-label": facts.filter(Boolean).join(", "),
      "data-key": node.name,
      // On the press, because a live update may replace the node before the release.
      onpointerdown: (event) => {
        event.stopPropagation();
        if (event.button === 0) onPick(node.name);
      },
      onkeydown: (event) => {
        if (event.key !== "Enter" && event.key !== " ") return;
        event.preventDefault();
        onPick(node.name);
      },
    },
    svg("title", {}, facts.filter(Boolean).join(", ")),
    svg("circle", { class: "halo", r: radius * 1.7 }),
    ...(role === "unprotected" ? [svg("circle", { class: "ring", r: radius * 1.55 })] : []),
    shape(node.splitter, radius),
    svg("text", { x: label.x, y: label.y, class: label.crowded ? "crowded" : null }, short(node.name)),
  );
}

function drawLegend(fibres, forest) {
  const key = (text, kind, ...marks) =>
    html("li", {}, svg("svg", { width: 22, height: 18, viewBox: "-11 -9 22 18", class: kind }, ...marks), text);
  const sample = (stroke) => svg("line", { x1: -11, x2: 11, ...stroke });
  const percent = (share) => `${Math.round(100 * share * scaleTop(fibres))}%`;
  const nameOf = (tree) => describeRun(tree) + (tree.slots ? ` → ${someOf(tree.destinations.map(short), 3)}` : "");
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
    key("source", "source", shape(false, 6)),
    key("destination", "destination", shape(false, 6)),
    ...(forest?.backup ? [key("unprotected", "unprotected", svg("circle", { class: "ring", r: 8 }), shape(false, 4.5))] : []),
    key("unreachable", "unreachable", shape(false, 6)),
    key("not connected", "offline", shape(false, 6)),
    key("cut", "", cutMark(0, 0)),
  ]);
}

function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  const change = Math.max(1, Math.min(20, view.zoom * factor)) / view.zoom;
  view.zoom *= change;
  view.x = view.zoom > 1.001 ? x - (x - view.x) * change : 0;
  view.y = view.zoom > 1.001 ? y - (y - view.y) * change : 0;
  redraw();
}

byId("zoom-in").onclick = () => zoom(1.5);
byId("zoom-out").onclick = () => zoom(1 / 1.5);
byId("zoom-fit").onclick = () => zoom(0);
canvas.onwheel = (event) => {
  event.preventDefault();
  const { left, top } = canvas.getBoundingClientRect();
  zoom(event.deltaY < 0 ? 1.15 : 1 / 1.15, event.clientX - left, event.clientY - top);
};
canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
canvas.onpointermove = (event) => {
  if (!canvas.hasPointerCapture(event.pointerId)) return;
  view.x += event.movementX;
  view.y += event.movementY;
  redraw();
};
new ResizeObserver(redraw).observe(byId("map-panel"));
