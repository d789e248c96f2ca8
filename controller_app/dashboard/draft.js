// A session that is not lit yet: its members, its preview, and what each algorithm makes of it.

import { call, coalesced } from "./api.js";
import { byId } from "./dom.js";

// What is no number goes as it was typed, for the controller to refuse.
function rate() {
  const text = byId("gbps").value.trim();
  if (!text || byId("rate").hidden) return undefined;
  return Number.isFinite(Number(text)) ? Number(text) : text;
}

// Not randomUUID, which a page has only over HTTPS or on localhost.
const randomKey = () => [...crypto.getRandomValues(new Uint32Array(4))].map((each) => each.toString(16)).join("-");

// A change of members or options makes a new draft, so a late answer goes to one that is not shown.
export class Draft {
  preview = null;
  refusal = ""; // why there is no preview
  comparison = new Map(); // for each algorithm: { forest } or { error }, and whether it is `stale`
  #networkVersion = 0;
  #lastPlan = 0;
  #dropped = false;
  #sent = { body: "", key: "" };
  #onChange;

  // `members` are the source, and then the destinations.
  constructor(members, onChange) {
    this.members = members;
    this.#onChange = onChange;
  }

  drop() {
    this.#dropped = true;
  }

  #request(algorithm = byId("algorithm").value || undefined) {
    const protection = byId("protection").value || undefined;
    return {
      source: this.members[0],
      destinations: this.members.slice(1),
      algorithm,
      mode: byId("mode").value || undefined,
      gbps: rate(),
      protection,
      node_disjoint: (protection && byId("node-disjoint").checked) || undefined,
      rearrange: byId("rearrange").checked || undefined,
    };
  }

  #ask(algorithm) {
    return call("POST", "v1/plans", this.#request(algorithm)).then(
      (forest) => ({ forest }),
      (error) => ({ error }),
    );
  }

  async plan() {
    if (this.members.length < 2 || this.#dropped) return;
    const number = ++this.#lastPlan;
    const { forest, error } = await this.#ask();
    if (number !== this.#lastPlan) return;
    this.preview = forest ?? null;
    this.refusal = error?.message ?? "";
    this.#onChange();
  }

  compare(algorithms) {
    this.comparison = new Map(algorithms.map((name) => [name, {}]));
    this.#onChange();
    this.#compareSoon();
  }

  #planSoon = coalesced(() => this.plan());

  #compareSoon = coalesced(async () => {
    for (const name of this.comparison.keys()) {
      if (this.#dropped) return;
      const version = this.#networkVersion;
      const answer = await this.#ask(name);
      this.comparison.set(name, { ...answer, stale: version !== this.#networkVersion });
      this.#onChange();
    }
  });

  // The network has changed, or may have.
  outdate() {
    this.#networkVersion++;
    for (const answer of this.comparison.values()) answer.stale = true;
  }

  refresh() {
    this.#planSoon();
    this.#compareSoon();
  }

  // The same request has the same key, so trying again after a lost answer lights no duplicate.
  light() {
    const request = {
      ...this.#request(),
      regroom: byId("auto-regroom").checked || undefined,
      pinned: byId("pinned").checked || undefined,
    };
    const body = JSON.stringify(request);
    if (body !== this.#sent.body) this.#sent = { body, key: randomKey() };
    return call("POST", "v1/sessions", request, { "Idempotency-Key": this.#sent.key });
  }
}
