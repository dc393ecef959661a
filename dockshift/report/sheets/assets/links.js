// A sheet's links work on any device as they are. Where scripts run, they open the device's own map app instead.
"use strict";

for (const link of document.querySelectorAll(".place a")) {
  link.href = navigationLink(...new URL(link.href).searchParams.get("destination").split(",").map(Number));
}
