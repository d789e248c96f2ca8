// Tells a click from a drag, for the mouse and for fingers.

const SLOP = { mouse: 5, pen: 10, touch: 10 }; // how many pixels a click may stray
const LONGEST_PRESS_MS = 1500; // a menu that opens on the press may swallow the release

let start = null;
let dragged = false;
let pressed = false;
let release;
const waiting = new Set();

function releaseAfter(ms) {
  clearTimeout(release);
  release = setTimeout(() => {
    pressed = false;
    const draws = [...waiting];
    waiting.clear();
    for (const draw of draws) draw();
  }, ms);
}

function notePress(event) {
  pressed = true;
  releaseAfter(LONGEST_PRESS_MS);
  dragged = !event.isPrimary; // two fingers are never a click
  if (event.isPrimary) start = event;
}

function noteMove(event) {
  if (event.pointerId !== start?.pointerId) return;
  const distance = Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY);
  if (distance > (SLOP[event.pointerType] ?? SLOP.mouse)) dragged = true;
}

function noteRelease() {
  start = null;
  releaseAfter(0); // the click comes first
}

addEventListener("pointerdown", notePress, true);
addEventListener("pointermove", noteMove, true);
addEventListener("pointerup", noteRelease, true);
addEventListener("pointercancel", noteRelease, true);

// A browser drops a click whose element was replaced after the press, so drawing waits for it.
export function betweenClicks(draw) {
  return () => (pressed ? waiting.add(draw) : draw());
}

// A browser also reports a drag as a click, if it ends on the element where it began.
export function ignoreDrags(element) {
  const isByPointer = (click) => click.detail > 0;
  element.addEventListener("click", (click) => dragged && isByPointer(click) && click.stopPropagation(), true);
}

// Calls `onDrag(dx, dy, pointerType)` for one pointer, and `onPinch(factor, middle)` for two.
export function watchDrags(element, onDrag, onPinch) {
  const pointers = new Map();
  const placeOf = (event) => ({ x: event.clientX, y: event.clientY });
  const distance = (one, other) => Math.hypot(one.x - other.x, one.y - other.y) || 1;
  ignoreDrags(element);
  element.addEventListener("pointerdown", (event) => {
    if (event.isPrimary) pointers.clear();
    if (event.button === 0) pointers.set(event.pointerId, placeOf(event));
  });
  addEventListener("pointermove", (event) => {
    if (!dragged || !pointers.has(event.pointerId)) return;
    const [before, now] = [pointers.get(event.pointerId), placeOf(event)];
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, now);
    element.setPointerCapture(event.pointerId);
    if (other) onPinch(distance(now, other) / distance(before, other), { x: (now.x + other.x) / 2, y: (now.y + other.y) / 2 });
    else onDrag(now.x - before.x, now.y - before.y, event.pointerType);
  });
  for (const end of ["pointerup", "pointercancel"]) addEventListener(end, (event) => pointers.delete(event.pointerId));
}
