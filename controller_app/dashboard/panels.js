// The parts that only show things: summary, sessions, occupancy grid and event log.

import { byId, colourOf, counted, fill, html, lanesOf, svg } from "./dom.js";

const LOG_LENGTH = 200;
const FAULTS = new Set(["fibre.down", "switch.disconnected", "session.degraded"]);

export function drawSummary({ nodes, links }, sessions) {
  const aside = (count, word) => (count ? ` (${count} ${word})` : "");
  byId("summary").textContent = [
    counted(nodes.length, "node") + aside(nodes.filter((n) => !n.connected).length, "not connected"),
    counted(links.length, links[0]?.fibre_pair ? "fibre pair" : "fibre") + aside(links.filter((link) => !link.up).length, "cut"),
    counted(sessions.length, "session"),
  ].join(" · ");
}

export function describeForest(forest) {
  const wavelengths = forest.trees.map((tree) => `λ${tree.wavelength}`).join(", ");
  const size = `${counted(forest.link_stress, "tree")}, ${counted(forest.cost, "channel")}`;
  return wavelengths ? `${size} on ${wavelengths}` : "no light";
}

export function worstReceiver(forest) {
  const known = Object.entries(forest.reach).filter(([, reach]) => reach.gsnr_db !== undefined);
  return known.map(([name, reach]) => ({ name, ...reach })).sort((a, b) => a.gsnr_db - b.gsnr_db)[0];
}

export function describeWorst(forest) {
  const worst = worstReceiver(forest);
  if (!worst) return "";
  const margin = worst.margin_db === undefined ? "" : `, margin ${worst.margin_db.toFixed(1)} dB`;
  return `Worst receiver: ${worst.name}, GSNR ${worst.gsnr_db.toFixed(1)} dB${margin}`;
}

export function drawSessions(sessions, selected, onSelect, onPoint) {
  const rows = sessions.map((session) => {
    const names = session.destinations;
    const more = names.length > 4 ? ` and ${names.length - 4} more` : "";
    const button = html(
      "button",
      {
        "aria-pressed": session.id === selected,
        "data-key": session.id,
        onclick: () => onSelect(session.id),
        onpointermove: () => onPoint(session.id),
        onkeyup: (event) => event.key === "Tab" && onPoint(session.id),
      },
      html(
        "span",
        { class: "head" },
        html("span", {}, html("b", {}, session.group), " ", html("small", {}, describeForest(session.forest))),
        html("span", { class: session.state === "active" ? null : "fault" }, session.state),
      ),
      html("span", { class: "who" }, `${session.source} → ${names.slice(0, 4).join(", ") || "nobody yet"}${more}`),
    );
    return html("li", {}, button);
  });
  fill(byId("sessions"), rows.length ? rows : [html("li", {}, html("small", {}, "None yet."))]);
}

export function drawGrid(links, sessions, selected) {
  const columns = Math.max(1, ...links.map((link) => link.wavelengths));
  const groups = new Map(sessions.map((session) => [session.id, session.group]));
  const busy = (link) => Number(!link.up || Object.keys(link.used).length > 0);
  // On a large network most rows are out of sight, so those with something to show go first.
  const ordered = links.length > 24 ? [...links].sort((a, b) => busy(b) - busy(a)) : links;
  const lanes = ordered.flatMap((link) => lanesOf(link).map((lane) => ({ ...link, ...lane })));
  const rows = lanes.map((link) => {
    const name = `${link.name}${link.up ? "" : " (cut)"}`;
    const cells = Object.entries(link.used).map(([wavelength, id]) =>
      svg(
        "rect",
        {
          x: wavelength - 1,
          width: 0.86,
          height: 1,
          fill: colourOf(wavelength),
          class: selected && id !== selected ? "other" : null,
        },
        svg("title", {}, `λ${wavelength}: ${groups.get(id) ?? id}`),
      ),
    );
    const strip = svg(
      "svg",
      {
        viewBox: `0 0 ${columns} 1`,
        preserveAspectRatio: "none",
        role: "img",
        "aria-label": `in use: ${Object.keys(link.used).join(", ") || "none"}`,
      },
      svg("line", { class: "free", x2: link.wavelengths, y1: 0.5, y2: 0.5 }),
      ...cells,
    );
    return html("li", { class: link.up ? null : "fault" }, html("span", { title: name }, name), strip);
  });
  const longest = Math.max(0, ...links.map((link) => link.a.length + link.b.length));
  byId("grid").style.setProperty("--label", `min(52%, ${longest + 7}ch)`);
  byId("grid-note").textContent = links.length ? `λ1 to λ${columns}` : "";
  fill(byId("grid"), rows);
}

export function logEvent(event) {
  const log = byId("log");
  const time = html("time", {}, new Date(event.time * 1000).toLocaleTimeString([], { hour12: false }));
  log.prepend(html("li", { class: FAULTS.has(event.type) ? "fault" : null }, time, event.message));
  if (log.children.length > LOG_LENGTH) log.lastChild.remove();
}
