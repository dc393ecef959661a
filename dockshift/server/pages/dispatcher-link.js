// A truck's link, as text and as a QR code.

const QUIET_ZONE = 4; // modules of white round the code, which scanners need

let linkedTruck = null;

function drawCode(rows) {
  const side = rows.length + 2 * QUIET_ZONE;
  const modules = rows.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x},${y}h1v1h-1z` : "")));
  byId("qr").setAttribute("viewBox", `${-QUIET_ZONE} ${-QUIET_ZONE} ${side} ${side}`);
  byId("qr-modules").setAttribute("d", modules.join(""));
}

function clearLink() {
  drawCode([]);
  byId("link-url").value = "";
}

async function loadLink(number) {
  const base = new URL("..", location.href).href;
  try {
    const { url, qr } = await call(`api/trucks/${number}/link?base=${encodeURIComponent(base)}`);
    if (number !== linkedTruck || !byId("link").open) return;
    drawCode(qr);
    byId("link-url").value = url;
    byId("link-local").hidden = !/^(localhost|127\.[\d.]+|\[::1\])$/.test(new URL(url).hostname);
  } catch (error) {
    say(error.message, { isAlarm: true });
  }
}

function askRenewal(isAsking) {
  byId("renewal").hidden = !isAsking;
  byId("link-actions").hidden = isAsking;
  byId(isAsking ? "renew-no" : "renew").focus({ preventScroll: true });
}

function openLink(number) {
  linkedTruck = number;
  setText(byId("link-title"), `Link for truck ${number}`);
  clearLink();
  askRenewal(false);
  byId("link").showModal();
  say("");
  loadLink(number);
}

onClick("link-done", () => byId("link").close());
onClick("renew", () => askRenewal(true));
onClick("renew-no", () => askRenewal(false));
onClick("renew-yes", async () => {
  const truck = linkedTruck;
  askRenewal(false);
  clearLink();
  await command({ action: "renew", truck }, `Truck ${truck} has a new link. The old one no longer works.`);
  await loadLink(truck);
});

// navigator.clipboard exists only in a secure context, and plain http on a LAN is none.
onClick("copy", () => {
  const field = byId("link-url");
  if (!field.value) return;
  field.focus({ preventScroll: true });
  field.select();
  say(document.execCommand("copy") ? "The link is copied." : "The link is selected. Copy it from there.");
});
