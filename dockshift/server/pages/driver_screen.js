// What the driver sees, and the buttons under it.
"use strict";

const POLL_SECONDS = 3;
const HOLD_SECONDS = 1;
const CONNECTING = new CallError(0, "Connecting…");

let failure = CONNECTING; // of the last exchange, or null while in touch
let heading = null; // the stop that the driver was last shown, and the tap before it
let replaced = null; // likewise, if it was then changed with no tap
let holdTimer = null;

/** Ignore the buttons for a moment, so that neither a double tap nor a change under the thumb does the wrong thing. */
function holdButtons(seconds) {
  const mark = (isHeld) => {
    for (const node of document.querySelectorAll("button")) node.setAttribute("aria-disabled", isHeld);
  };
  mark(true);
  clearTimeout(holdTimer);
  holdTimer = setTimeout(mark, 1000 * seconds, false);
}

function ignoreIfHeld(event) {
  if (!event.target.closest("[aria-disabled=true]")) return;
  event.preventDefault();
  event.stopPropagation();
}

function makeTap(tap, text) {
  enqueue(tap, text);
  afterTap();
}

function afterTap() {
  byId("sheet").close();
  heading = replaced = null;
  draw();
  holdButtons(HOLD_SECONDS);
  document.querySelector("main").scrollTo(0, 0);
  syncNow();
}

async function sync() {
  if (failure?.isLinkDead) return;
  try {
    await exchange(!failure);
    failure = null;
  } catch (error) {
    if (!(error instanceof CallError)) throw error;
    failure = error;
  }
  draw();
}

/** Replace a part of the page only if it differs, so that a press on it is not lost, nor is it read out again. */
function fill(id, ...children) {
  const fresh = html("div", {}, ...children.filter(Boolean));
  const holder = byId(id);
  if (holder.textContent !== fresh.textContent) holder.replaceChildren(...fresh.childNodes);
}

const note = (kind, lead, ...rest) => html("p", { class: `note ${kind}` }, html("b", {}, lead), " ", ...rest);
const muted = (text) => html("p", { class: "muted" }, text);

function move(tag, kind, quantity) {
  const text = quantity > 0 ? `Drop ${quantity}` : quantity < 0 ? `Pick up ${-quantity}` : "Move none";
  return html(tag, { class: `${kind} ${quantity < 0 ? "pickup" : "drop"}` }, text);
}

function draw() {
  const known = latest();
  const entries = waiting();
  fill("alerts", contactNote(known?.view, entries), ...refusals().map(refusalNote), known && !failure && feedNote(known.view.feed));
  if (known) drawTruck(known.view);
  if (!known || failure?.isLinkDead) {
    fill("task");
    fill("after");
    drawButtons({ label: "No stop" }, null, null);
    return;
  }
  // In touch, the answer is a moment away, and no likely stop is shown only to be replaced.
  const isSending = !failure && entries.length > 0;
  const state = outlook(known, isSending ? [] : entries);
  const task = taskOf(state);
  if (!isSending) noticeChange(state, task.stop, entries);
  const broken = state.broken ? ` + ${state.broken} broken` : "";
  fill("load", html("b", {}, `${state.load} of ${state.capacity}`), `on board${broken}`);
  fill("task", changeNote(state, task.stop), ...task.lines, replaced && lateButton(replaced.stop, state));
  byId("task").classList.toggle("likely", Boolean(task.stop && !task.stop.number));
  drawAfter(state, task.stop);
  if (isSending) drawButtons({ label: "Sending…" }, null, null);
  else drawButtons(task, state.undo, state.status === "out" ? null : () => openChoices(state, task.stop));
}

function drawTruck({ city, truck }) {
  document.title = `Truck ${truck.number}: ${city}`;
  fill("truck", `Truck ${truck.number}`);
  fill("city", [city, truck.kind].filter(Boolean).join(" · "));
}

function contactNote(view, entries) {
  if (!failure) return null;
  if (failure.isLinkDead) return deadLinkNote(entries);
  if (!view || failure === CONNECTING) return note("", failure.message);
  const cause = failure.status ? `${failure.message} ` : "";
  const kept = entries.length ? `${counted(entries.length, "tap")} kept on this phone.` : "Your taps will be kept.";
  return note("", `Out of touch since ${clockTime(view.time)}.`, cause, kept, memory.isRefused() ? " Keep this tab open." : "");
}

function deadLinkNote(entries) {
  let advice = `Open it in this browser, to send the ${counted(entries.length, "tap")} kept on this phone.`;
  if (memory.isRefused()) advice = `Say what was not sent: ${entries.map((entry) => entry.text).join("; ")}.`;
  return note("fault", "This link no longer works.", "Ask the dispatcher for the new one. ", entries.length ? advice : "");
}

function refusalNote(refusal) {
  const onRead = () => {
    dismiss(refusal);
    draw();
  };
  return note("fault", `Not recorded: ${refusal.text}.`, refusal.why, button("OK", onRead));
}

const feedNote = (feed) => feed.is_down && note("", "The station feed is down.", "Levels are estimates.");

/** Remember a stop that has given way to another, though the driver did nothing. */
function noticeChange(state, stop, entries) {
  if (heading && entries.length && heading.waitingTaps) return; // the queue is being sent, or is still waiting
  const tap = state.undo?.id;
  if (heading && heading.stop.station.id !== stop?.station.id && (heading.tap === tap || !heading.stop.number)) {
    replaced = { stop: heading.stop, tap };
  }
  if (replaced?.tap !== tap || replaced?.stop.station.id === stop?.station.id) replaced = null;
  heading = stop && { stop, tap, waitingTaps: entries.length };
}

function changeNote(state, stop) {
  if (!stop) return null; // the task's own lines say why
  if (!replaced) return state.notice && note("", state.notice);
  const old = replaced.stop;
  const why = old.number ? state.notice : `${old.station.name} was only likely, and you are back in touch.`;
  return note("", "Your stop has changed.", why ?? "");
}

const lateButton = (stop, state) => button(`I already worked at ${stop.station.name}`, () => askMoved(stop, state));

/** Return the `lines` that say what to do, the `place` to drive to, and the large button's `label` and `act`. */
function taskOf(state) {
  const { status, stops, depot, notice } = state;
  const lines = (title, advice) => [html("h2", {}, title), html("p", {}, notice ?? advice)];
  const duty = (label, action) => ({ label, act: () => changeDuty(action) });
  if (status === "off") return { lines: lines("Off duty", "Check your load, and start when you are ready."), ...duty("Start shift", "start") };
  if (status === "out") return { lines: lines("Out of service", "The dispatcher has taken this truck out."), label: "No stop" };
  if (status === "break") return { lines: lines("On a break", "You get no stops until you resume."), ...duty("Resume", "resume") };
  if (status === "home") {
    return { lines: [...lines("Drive to the depot", "No more stops fit in this shift."), muted(depot.name)], place: depot, ...duty("End shift", "end") };
  }
  if (stops.length) return stopTask(stops[0]);
  const advice = failure ? "The next one will come when you are back in touch." : "The next one will show here.";
  return { lines: lines("No stop for now", advice), label: "No stop" };
}

function stopTask(stop) {
  const { station, quantity, level, docks } = stop;
  const kind = stop.by_dispatcher ? "From the dispatcher" : "Next stop";
  const lines = [
    muted(stop.number ? `${kind} · about ${clockTime(stop.arrival)}` : "Likely stop · not confirmed"),
    html("h2", {}, station.name),
    move("p", "move", quantity),
    html("p", {}, `Expect ${counted(level, "bike")} in ${counted(docks, "dock")}. Leave ${clamp(level + quantity, 0, Infinity)}.`),
  ];
  return { lines, stop, place: station, label: `✓ ${movedText(quantity)}`, act: () => confirmStop(stop, quantity) };
}

function drawAfter(state, stop) {
  const items = state.stops.slice(1).map((next) => html("li", {}, html("span", {}, next.station.name), move("b", "", next.quantity)));
  const hasItems = stop && items.length > 0;
  fill(
    "after",
    hasItems && muted("Likely after that"),
    hasItems && html("ol", {}, ...items),
    state.undo && muted(`Last tap: ${state.undo.text}`),
    state.due_home && !["off", "out"].includes(state.status) && muted(`Due at the depot by ${clockTime(state.due_home)}`),
  );
}

function drawButtons({ label, act, place }, last, onMore) {
  for (const [id, onClick] of Object.entries({ confirm: act, undo: last && (() => askUndo(last)), more: onMore })) {
    byId(id).onclick = onClick;
    byId(id).disabled = !onClick;
  }
  const link = byId("navigate");
  if (Number.isFinite(place?.lat)) link.href = navigationLink(place.lat, place.lon);
  else link.removeAttribute("href");
  const confirm = byId("confirm");
  const meaning = `${label} ${place?.id}`;
  if (confirm.dataset.meaning === meaning) return;
  confirm.dataset.meaning = meaning;
  confirm.textContent = label;
  if (!byId("sheet").open) holdButtons(HOLD_SECONDS);
}

addEventListener("click", ignoreIfHeld, { capture: true });
addEventListener("storage", draw);
// With no signal, a browser opens the link from its cache, but refuses to reload it. So it should ask first.
addEventListener("beforeunload", (event) => failure && !failure.isLinkDead && latest() && event.preventDefault());
byId("sheet").onclose = () => holdButtons(HOLD_SECONDS); // a second tap would land on the button beneath
const syncNow = keepRunning(sync, POLL_SECONDS);
draw();
