// The events, newest first.

import { byId, fill, html } from "./dom.js";

const LOG_LENGTH = 200;
const FAULTS = new Set(["fibre.down", "switch.disconnected", "session.degraded", "session.unprotected", "session.falls_short"]);
const clock = new Intl.DateTimeFormat([], { timeStyle: "medium", hourCycle: "h23" });

let events = [];
let groups = new Map(); // by id, also of deleted sessions while the log names them

export function clearLog() {
  events = [];
}

export function noteEvent(event) {
  events = [event, ...events.slice(0, LOG_LENGTH - 1)];
}

// A message has a session's id, and the rest of the page goes by its group.
export function drawLog(sessions, onSelect) {
  const lit = new Map(sessions.map(({ id, group }) => [id, group]));
  const idsIn = (event) => [event.session, event.room_for];
  const named = new Set(events.flatMap(idsIn));
  groups = new Map([...[...groups].filter(([id]) => named.has(id)), ...lit]);
  const nameOf = (session, key) =>
    lit.has(session)
      ? html("button", { class: "link", "data-key": key, title: `id ${session}`, onclick: () => onSelect(session) }, groups.get(session))
      : html("span", { title: `id ${session}` }, groups.get(session));
  const wordsOf = (event) => {
    let words = [event.message];
    for (const [number, session] of idsIn(event).entries()) {
      const rest = words.at(-1);
      const at = groups.has(session) ? rest.indexOf(session) : -1;
      if (at < 0) continue;
      const name = nameOf(session, `${event.id} ${number}`);
      words = [...words.slice(0, -1), rest.slice(0, at), name, rest.slice(at + session.length)];
    }
    return words;
  };
  const row = (event) =>
    html("li", { class: FAULTS.has(event.type) ? "fault" : null }, html("time", {}, clock.format(event.time * 1000)), ...wordsOf(event));
  fill(byId("log"), events.map(row));
}
