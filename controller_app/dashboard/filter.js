// Which sessions a filter's text asks for.

const factsOf = (session) =>
  [session.id, session.group, session.state, session.source, ...session.destinations]
    .concat(session.backup_group ?? [], session.protection ?? [], session.unprotected?.length ? "unprotected" : [])
    .map((fact) => fact.toLowerCase());

// Every word must match. One that is a whole name matches only that, or node 1 would bring node 10
// and every group with it.
export function matching(text, sessions, nodes) {
  const asked = text.trim().toLowerCase();
  if (!asked) return sessions;
  const facts = sessions.map(factsOf);
  const whole = new Set([...facts.flat(), ...nodes.map((node) => node.name.toLowerCase())]);
  const words = whole.has(asked) ? [asked] : asked.split(/[\s,]+/);
  const fits = (word, fact) => (whole.has(word) ? fact === word : fact.includes(word));
  return sessions.filter((_, at) => words.every((word) => facts[at].some((fact) => fits(word, fact))));
}
