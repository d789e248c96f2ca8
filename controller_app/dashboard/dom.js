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

export const colourOf = (wavelength) => PALETTE[(wavelength - 1) % PALETTE.length];

export const strokeOf = (wavelength) => ({
  stroke: colourOf(wavelength),
  "stroke-dasharray": DASHES[Math.floor((wavelength - 1) / PALETTE.length) % DASHES.length],
});

// A link's spectra: one for a shared fibre, and one for each direction of a pair.
export const lanesOf = (link) =>
  link.fibre_pair
    ? [
        { name: `${link.a} → ${link.b}`, from: link.a, used: link.used_forward },
        { name: `${link.b} → ${link.a}`, from: link.b, used: link.used_backward },
      ]
    : [{ name: `${link.a} – ${link.b}`, used: link.used }];
