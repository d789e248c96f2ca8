// The buttons that drain the fibres which the filter names, and words for what came of it.

import { byId, counted, fill, html, marksOf, nameOfFibre, someOf } from "./dom.js";

const MOST_SHOWN = 5; // of the sessions that stayed

function stateOf(fibre) {
  const users = new Set([...Object.values(fibre.used_forward), ...Object.values(fibre.used_backward)]);
  if (!fibre.drained) return "in service";
  return users.size ? `drained, but still carries ${counted(users.size, "session")}` : "drained and empty";
}

// `ids` are those of the chosen fibres. `onDrain` gets a fibre, its name, and whether to drain it.
export function drawDrains(links, ids, onDrain) {
  const marks = marksOf(links);
  const row = (fibre) => {
    const name = nameOfFibre(fibre, marks.get(fibre.id));
    const [text, title] = fibre.drained ? ["Undrain", "Let new light take it again"] : ["Drain", "Move its sessions off it, and keep new light away"];
    const button = html("button", { "data-key": fibre.id, title, onclick: () => onDrain(fibre, name, !fibre.drained) }, text);
    return html("li", { class: "row" }, html("span", {}, `${name} is ${stateOf(fibre)}`), button);
  };
  fill(byId("drains"), links.filter((fibre) => ids.has(fibre.id)).map(row));
}

export function describeStayed(stayed, sessions) {
  if (!stayed.length) return "";
  const line = ({ session, reasons }) => {
    const group = sessions.find(({ id }) => id === session)?.group ?? session;
    return `${group}, for ${someOf(Object.keys(reasons), 3)}: ${[...new Set(Object.values(reasons))].join("; ")}`;
  };
  const more = stayed.length > MOST_SHOWN ? [`and ${stayed.length - MOST_SHOWN} more`] : [];
  return [`${counted(stayed.length, "session")} could not leave the fibre.`, ...stayed.slice(0, MOST_SHOWN).map(line), ...more].join("\n");
}
