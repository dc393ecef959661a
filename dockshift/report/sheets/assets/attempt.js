// For what a browser may refuse, such as storage.
"use strict";

function attempt(action) {
  try {
    return action();
  } catch {
    return null;
  }
}
