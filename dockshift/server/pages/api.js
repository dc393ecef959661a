// Calls and polling, for both pages. Nothing here needs a secure context, or trusts the device's clock or zone.
"use strict";

const SECRET = location.pathname.split("/").pop();
const TIMEOUT_SECONDS = 12;

/** A call that failed. Its `status` is 0 unless the service itself answered. */
class CallError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
    this.isRefused = status === 413 || status === 422; // sending it again would not help
    this.isLinkDead = status === 401 || status === 403;
  }
}

/** Return what `read` makes of the answer to a GET of `path`, such as "api/truck", or to a POST of `body`. */
async function call(path, body, read = (response) => response.json()) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), 1000 * TIMEOUT_SECONDS);
  try {
    const response = await fetch(`../${path}`, {
      method: body ? "POST" : "GET",
      headers: { Authorization: `Bearer ${SECRET}`, ...(body && { "Content-Type": "application/json" }) },
      body: body && JSON.stringify(body),
      cache: "no-store",
      signal: abort.signal,
    });
    if (response.ok) return await read(response);
    const { detail } = await response.json();
    // An error in any other shape is a proxy's, and says nothing of what the service would answer.
    throw typeof detail === "string" ? new CallError(response.status, detail) : new Error();
  } catch (error) {
    throw error instanceof CallError ? error : new CallError(0, "The server cannot be reached.");
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Run the async `step` now, `seconds` after each run, and when the page or the network comes back. Runs never overlap.
 * Return a function that asks for a run at once.
 */
function keepRunning(step, seconds) {
  let timer = null;
  let isRunning = false;
  let isAskedAgain = false;
  async function run() {
    isAskedAgain = isRunning;
    if (isRunning) return;
    clearTimeout(timer);
    isRunning = true;
    try {
      await step();
    } finally {
      isRunning = false;
      timer = setTimeout(run, isAskedAgain ? 0 : 1000 * seconds);
    }
  }
  addEventListener("online", run);
  document.addEventListener("visibilitychange", () => document.hidden || run());
  timer = setTimeout(run);
  return run;
}

/** Keep handing the answer at `path` to `onView`, or a CallError to `onError`. Return a function that asks at once. */
const poll = (path, seconds, onView, onError) => keepRunning(() => call(path).then(onView, onError), seconds);

/** Return an id for a tap or a command. */
const newId = () => [...crypto.getRandomValues(new Uint32Array(4))].map((part) => part.toString(36)).join("-");

/** Return "14:05" from one of the service's times, which are written in the city's zone. */
const clockTime = (time) => time.slice(11, 16);
