// Taps wait here until the server has answered them. They go in order, and their ids make each count once.
// Each has a key of its own, so that tabs never overwrite one another's. It names the truck and not the link, so that
// a renewed link finds them.
"use strict";

const MAX_SECONDS_AGO = 7 * 86400;
const LATEST = `view ${SECRET.slice(0, 8)}`;

/** Return the latest `view` that counts no waiting tap, and the one from just before the last tap, as `earlier`. */
const latest = () => memory.get(LATEST);

function truckKey(what) {
  const { city, truck } = latest().view;
  return `${JSON.stringify([city, truck.number])} ${what} `;
}

const entryKey = (entry) => truckKey("tap") + entry.tap.id;
const waiting = () => (latest() ? memory.under(truckKey("tap")).sort((one, other) => one.place - other.place) : []);
const refusals = () => (latest() ? memory.under(truckKey("refusal")) : []);
const dismiss = (refusal) => memory.remove(truckKey("refusal") + refusal.id);

function enqueue(tap, text) {
  const entry = {
    tap: { ...tap, id: newId() },
    text,
    place: (waiting().pop()?.place ?? 0) + 1,
    madeAt: Date.now(),
    notBefore: Date.parse(latest().view.time),
    mayHaveArrived: false,
  };
  memory.set(entryKey(entry), entry);
}

/** Take back a tap. One that was sent may have arrived though no answer came, so the server must be told. */
function takeBack({ id, text }) {
  const entry = waiting().find((one) => one.tap.id === id);
  if (entry && !entry.mayHaveArrived) memory.remove(entryKey(entry));
  else enqueue({ action: "undo", tap: id }, `Undo “${text}”`);
}

/** Send all that waits, or else fetch the view. Throw a CallError if that must be tried again. */
async function exchange(wasInTouch) {
  const [first] = waiting();
  const isFresh = wasInTouch && first && Math.abs(Date.now() - first.madeAt) < 1000;
  const serverTime = isFresh ? first.notBefore : await fetchView();
  for (let entry = waiting()[0]; entry; entry = waiting()[0]) await send(entry, serverTime);
}

/** Return the server's time, and keep its view unless a tap waits or another tab has had a later answer. */
async function fetchView() {
  const known = latest();
  const view = await call("api/truck");
  const isOvertaken = JSON.stringify(latest()) !== JSON.stringify(known);
  if (!isOvertaken && !waiting().length) memory.set(LATEST, { view, earlier: known?.earlier });
  return Date.parse(view.time);
}

/** Return a tap at a likely stop with that stop's number, if it has been ordered since. */
function numbered(tap) {
  const { order } = latest().view.truck;
  if (tap.order !== null || order?.station.id !== tap.station) return tap;
  return tap.action === "skip" ? { id: tap.id, action: "skip", order: order.number } : { ...tap, order: order.number };
}

async function send(entry, serverTime) {
  const tap = entry.mayHaveArrived ? entry.tap : numbered(entry.tap);
  const key = entryKey(entry);
  if (tap.action === "skip" && !tap.order) return memory.remove(key); // a likely stop, which was never ordered
  // The phone's clock may have been reset meanwhile, but the tap came after the last view that it saw.
  const milliseconds = Math.min(Date.now() - entry.madeAt, serverTime - entry.notBefore);
  memory.set(key, { ...entry, tap, mayHaveArrived: true });
  try {
    const view = await call("api/taps", { ...tap, seconds_ago: clamp(milliseconds / 1000, 0, MAX_SECONDS_AGO) });
    if (memory.get(key)) memory.set(LATEST, { view, earlier: { tap: tap.id, view: latest().view } });
  } catch (error) {
    if (!error.isRefused) throw error;
    memory.set(truckKey("refusal") + tap.id, { id: tap.id, text: entry.text, why: error.message });
  }
  memory.remove(key);
}
