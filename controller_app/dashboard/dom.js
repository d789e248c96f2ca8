// Builders for elements. Strings become text nodes, so no name is ever read as markup.

export const byId = (id) => document.getElementById(id);

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null) element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Replaces the children, and keeps the keyboard's focus on the one with the same data-key.
export function fill(parent, children) {
  const key = parent.contains(document.activeElement) ? document.activeElement.dataset.key : null;
  parent.replaceChildren(...children);
  if (key) parent.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

export const counted = (count, noun, plural = `${noun}s`) =>
  `${count} ${count === 1 ? noun : plural}`;

// Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const DASHES = [null, "9 4", "3 3"];

export const colourOf = (number) => PALETTE[(number - 1) % PALETTE.length];

const strokeOf = (number) => ({
  stroke: colourOf(number),
  "stroke-dasharray": DASHES[Math.floor((number - 1) / PALETTE.length) % DASHES.length],
});

export const legsOf = (forest) => (forest.backup ? [forest, forest.backup] : [forest]);
export const treesOf = (forest) => legsOf(forest).flatMap((leg) => leg.trees);

// "working" or "backup", and nothing where there is only one leg.
export const legOf = (forest, tree) => (!forest?.backup || !tree ? "" : forest.trees.includes(tree) ? "working" : "backup");

// Each tree's look. It goes by wavelength where that tells the trees apart, and else by their order.
export function strokesOf(forest) {
  const trees = treesOf(forest);
  const apart = !trees[0]?.slots && new Set(trees.map((tree) => tree.wavelength)).size === trees.length;
  return new Map(trees.map((tree, at) => [tree, strokeOf(apart ? tree.wavelength : at + 1)]));
}

export const sizeOf = (link) => link.slots ?? link.wavelengths;

export const spanOf = (first, slots) => (slots > 1 ? `${first}–${first + slots - 1}` : `${first}`);

let carrierGrid = { transceivers: [], guard_slots: 0 };

// From /v1/modes, so that a run can be told in carriers.
export const useTransceivers = (offered) => (carrierGrid = offered);

function carriersOf(slots, name) {
  const mode = carrierGrid.transceivers.find((each) => each.name === name);
  return mode ? `${Math.floor((slots - carrierGrid.guard_slots) / mode.slots)} × ${name}` : name;
}

export function describeRun({ wavelength, slots, mode }) {
  if (!slots) return `λ${wavelength}`;
  return `${slots > 1 ? "slots" : "slot"} ${spanOf(wavelength, slots)}${mode ? ` as ${carriersOf(slots, mode)}` : ""}`;
}

export const originOf = (tree) => (tree.root === undefined ? "" : `, regenerated at ${tree.root}`);

export const describeTree = (tree) => describeRun(tree) + originOf(tree);

// The first few of a list.
export const someOf = (names, most) =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");

// What follows each fibre's ends in its name: " #2" for the second of parallel ones, or nothing.
export function marksOf(links) {
  const bundles = new Map();
  for (const { id, a, b } of links) {
    const ends = JSON.stringify([a, b].sort());
    bundles.set(ends, [...(bundles.get(ends) ?? []), id]);
  }
  return new Map([...bundles.values()].flatMap((ids) => ids.map((id, at) => [id, ids.length > 1 ? ` #${at + 1}` : ""])));
}

export const nameOfFibre = (link, mark) => `${link.a} – ${link.b}${mark}`;

// A link's spectra: one for a shared fibre, and one for each direction of a pair.
export const lanesOf = (link, mark = "") =>
  link.fibre_pair
    ? [
        { name: `${link.a} → ${link.b}${mark}`, from: link.a, used: link.used_forward },
        { name: `${link.b} → ${link.a}${mark}`, from: link.b, used: link.used_backward },
      ]
    : [{ name: nameOfFibre(link, mark), used: link.used }];
