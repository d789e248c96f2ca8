// Which sessions and fibres a filter's text asks for.

import { marksOf } from "./dom.js";

const wordsOf = (text) => text.toLowerCase().split(/[\s,]+/).filter(Boolean);
const plain = (text) => wordsOf(text).join(" ");
// So that "a-b" finds "a – b", and "a->b" finds "a → b".
const fibreKey = (text) => plain(text).replace(/ ?(->|→|>) ?/g, ">").replace(/ ?[-–—]+ ?/g, "-");

const factsOf = (session) =>
  [session.id, session.group, session.state, session.source, ...session.destinations]
    .concat(session.backup_group ?? [], session.protection ?? [], session.unprotected?.length ? "unprotected" : [])
    .map(plain);

// Each way to write a fibre, with the fibres that it means and the ids of the sessions on them.
// The two ends alone mean all the fibres between them.
function fibresByName(links) {
  const found = new Map();
  const marks = marksOf(links);
  const add = (link, used, ...spellings) => {
    for (const key of spellings.map(fibreKey)) {
      if (!found.has(key)) found.set(key, { fibres: new Set(), users: new Set() });
      found.get(key).fibres.add(link.id);
      for (const id of Object.values(used)) found.get(key).users.add(id);
    }
  };
  for (const link of links) {
    const { id, a, b, used_forward, used_backward } = link;
    for (const [from, to, used] of [[a, b, used_forward], [b, a, used_backward]]) {
      add(link, used, id);
      for (const mark of ["", marks.get(id)]) {
        add(link, used, `${a}-${b}${mark}`, `${b}-${a}${mark}`, `${from}>${to}${mark}`);
      }
    }
  }
  return found;
}

// Words stay together where they make a name, such as "new york" or "york – leeds".
function termsOf(words, isName) {
  if (!words.length) return [];
  let length = words.length;
  while (length > 1 && !isName(words.slice(0, length).join(" "))) length--;
  return [words.slice(0, length).join(" "), ...termsOf(words.slice(length), isName)];
}

// The sessions that match every term, and the ids of the fibres that are named. A whole name matches
// only itself, or node 1 would bring node 10 and every group with it.
export function applyFilter(text, sessions, { nodes, links }) {
  const words = wordsOf(text);
  if (!words.length) return { sessions, fibres: new Set() };
  const facts = sessions.map(factsOf);
  const whole = new Set([...facts.flat(), ...nodes.map((node) => plain(node.name))]);
  const byName = fibresByName(links);
  const fibreIn = (term) => (whole.has(term) ? undefined : byName.get(fibreKey(term)));
  const terms = termsOf(words, (term) => whole.has(term) || fibreIn(term));
  const tests = terms.map((term) => {
    const users = fibreIn(term)?.users;
    if (users) return (session) => users.has(session.id);
    return (_, at) => facts[at].some((fact) => (whole.has(term) ? fact === term : fact.includes(term)));
  });
  return {
    sessions: sessions.filter((session, at) => tests.every((test) => test(session, at))),
    fibres: new Set(terms.flatMap((term) => [...(fibreIn(term)?.fibres ?? [])])),
    isFibreAlone: terms.length === 1 && Boolean(fibreIn(terms[0])),
  };
}
