// Small helpers for every report. Text only ever enters the page as text nodes, never as markup.
"use strict";

const byId = (id) => document.getElementById(id);
const dataOf = (holder) => JSON.parse(holder.querySelector(":scope > script").textContent);
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const decimals = (value, digits) =>
  value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits, roundingMode: "halfEven" });
const significant = (value, digits = 4) => value.toLocaleString("en-US", { maximumSignificantDigits: digits });
const counted = (number, noun) => `${decimals(number, 0)} ${noun}${number === 1 ? "" : "s"}`;

/** Return the least and the greatest number. Spreading a long list into Math.min would overflow the stack. */
function extent(numbers) {
  let [least, most] = [Infinity, -Infinity];
  for (const number of numbers) [least, most] = [Math.min(least, number), Math.max(most, number)];
  return [least, most];
}

/** Return the position of a pointer event within an element, in pixels. */
function pointerIn(node, event) {
  const box = node.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

/** Return the item whose `at` is closest to a point, if any is within `reach` pixels. */
function nearest(items, [x, y], reach) {
  let best = null;
  for (const item of items) {
    const gap = Math.hypot(item.at[0] - x, item.at[1] - y);
    if (gap <= reach) [best, reach] = [item, gap];
  }
  return best;
}

/** Show lines of text beside the pointer, or hide the tip if there are none. */
function showTip(event, lines) {
  const tip = byId("tip");
  tip.hidden = !lines;
  if (!lines) return;
  tip.textContent = lines.filter(Boolean).join("\n");
  tip.style.left = "0";
  const above = event.clientY - tip.offsetHeight - 12;
  tip.style.left = `${clamp(event.clientX + 14, 4, document.documentElement.clientWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${above > 0 ? above : event.clientY + 18}px`;
}

/** Give an element a tip. `linesAt` takes the pointer's position in it. */
function withTip(node, linesAt) {
  const show = (event) => showTip(event, linesAt(pointerIn(node, event)));
  node.addEventListener("pointermove", show);
  node.addEventListener("pointerdown", show);
  node.addEventListener("pointerleave", (event) => event.pointerType === "touch" || showTip(event, null));
}

/** Call `draw` now, and again whenever the element's width changes. */
function onWidth(node, draw) {
  let width = node.clientWidth;
  new ResizeObserver(() => {
    if (node.clientWidth === width) return;
    width = node.clientWidth;
    requestAnimationFrame(draw);
  }).observe(node);
  draw();
}

addEventListener("scroll", (event) => showTip(event, null), { capture: true, passive: true });
