// The link that opens a map app at a place, for the sheets and for the live page.
"use strict";

/** Return the link for this device. Only Android knows `geo:`, which lets drivers use their own app, even offline. */
function navigationLink(lat, lon) {
  const point = `${lat.toFixed(6)},${lon.toFixed(6)}`;
  if (/Android/.test(navigator.userAgent)) return `geo:${point}?q=${point}`; // with no query, it drops no pin
  if (/iPhone|iPad|Macintosh/.test(navigator.userAgent)) return `https://maps.apple.com/?daddr=${point}&dirflg=d`;
  return `https://www.google.com/maps/dir/?api=1&destination=${point}&travelmode=driving`;
}
