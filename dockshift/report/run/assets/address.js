// The reader's choices, kept in the page's address so that a reload or a link brings them back.

const recalled = (name) => new URLSearchParams(location.hash.slice(1)).get(name);

/** Keep a choice, or forget it for null. */
function remember(name, value) {
  if (recalled(name) === (value === null ? null : String(value))) return;
  const choices = new URLSearchParams(location.hash.slice(1));
  if (value === null) choices.delete(name);
  else choices.set(name, value);
  try {
    history.replaceState(null, "", `#${choices}`);
  } catch {
    // A sandboxed frame, such as MLflow's, has no address of its own.
  }
}
