// The REST API and its event stream.

import { byId } from "./dom.js";

const RETRY_MS = 1000;
const SILENCE_MS = 10000; // the controller writes at least every two seconds
const AWAY = "The controller does not answer";
let asking = null;
let calls = new AbortController(); // ends those that a silent controller would leave waiting

// A refusal is the controller's verdict on a request. Any other failure says nothing about it.
const failure = (message, isRefusal = false) => Object.assign(new Error(message), { isRefusal });

function noAnswer() {
  throw failure(`${AWAY}.`);
}

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

function askForToken() {
  asking ??= new Promise((resolve) => {
    const dialog = byId("login");
    byId("login-note").textContent = sessionStorage.getItem("token") ? "That token was refused." : "";
    dialog.onclose = () => {
      sessionStorage.setItem("token", byId("token").value);
      byId("token").value = "";
      asking = null;
      resolve();
    };
    dialog.showModal();
  });
  return asking;
}

async function send(path, options) {
  for (;;) {
    const token = sessionStorage.getItem("token");
    const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
    const response = await fetch(path, { ...options, headers }).catch(noAnswer);
    if (response.ok) return response;
    if (response.status !== 401) {
      const problem = await response.json().catch(() => ({})); // a proxy's page is no JSON
      if (!problem.detail) throw failure(`${AWAY} (${response.status}).`);
      throw failure(problem.detail, response.status < 500);
    }
    await askForToken();
  }
}

export async function call(method, path, body, headers = {}) {
  const response = await send(path, {
    method,
    headers: { "Content-Type": "application/json", ...headers },
    body: body && JSON.stringify(body),
    signal: calls.signal,
  });
  return response.status === 204 ? null : response.json().catch(noAnswer);
}

// Makes a burst of calls run `work` once, and once more if any call comes while it runs.
export function coalesced(work, waitMs = 0) {
  let wanted = false;
  let working = false;
  return async () => {
    wanted = true;
    if (working) return;
    working = true;
    try {
      while (wanted) {
        await pause(waitMs);
        wanted = false;
        await work();
      }
    } finally {
      working = false;
    }
  };
}

// With standbys, the page goes to whichever controller leads.
let controllers = [];

const here = new URL(".", location).href;

// Another site's answer cannot be read, so a proxy's error page would pass for one. It is no image.
function isAlive(page) {
  return new Promise((resolve) => {
    const icon = new Image();
    icon.onload = () => resolve(true);
    icon.onerror = () => resolve(false);
    icon.src = `${page}dashboard/icon.svg?${Date.now()}`;
    setTimeout(() => resolve(false), RETRY_MS);
  });
}

async function whereToGo() {
  try {
    const health = await (await fetch("healthz", { signal: AbortSignal.timeout(RETRY_MS) })).json();
    const isCutOff = health.status === 503 && health.role === "standby" && health.controllers.length === 1;
    if (isCutOff) return controllers.filter((each) => each !== health.controllers[0]);
    controllers = health.controllers ?? controllers;
    return health.role === "standby" && health.leader ? [health.leader] : [];
  } catch {
    return controllers; // This controller is gone. The page of any other will know the leader.
  }
}

async function findLeader() {
  for (const page of (await whereToGo()).map((url) => new URL(`${url}/`).href)) {
    // A standby may still name a leader that has just died.
    if (page !== here && (await isAlive(page))) return location.replace(page);
  }
}
setInterval(() => controllers.length && findLeader(), 5 * RETRY_MS);

// Follows the events for ever. EventSource will not do, since it cannot send the token.
export async function follow({ onOpen, onEvent, onLost }) {
  for (;;) {
    const stop = new AbortController();
    const giveUp = () => {
      stop.abort();
      calls.abort();
      calls = new AbortController();
    };
    let watchdog;
    await findLeader();
    try {
      const response = await send("v1/events", {
        headers: { "Last-Event-ID": "0" },
        signal: stop.signal,
      });
      await onOpen();
      const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
      let unfinished = "";
      for (;;) {
        clearTimeout(watchdog);
        watchdog = setTimeout(giveUp, SILENCE_MS);
        const { value, done } = await reader.read();
        if (done) break;
        const lines = (unfinished + value).split("\n");
        unfinished = lines.pop();
        for (const line of lines) if (line.startsWith("data:")) onEvent(JSON.parse(line.slice(5)));
      }
    } catch {
      // The controller is away, which the status shows.
    }
    clearTimeout(watchdog);
    stop.abort();
    onLost();
    await pause(RETRY_MS);
  }
}
