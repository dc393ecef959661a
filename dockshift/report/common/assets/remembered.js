// Keeps a reader's choices in the page's address, so that they outlast a reload and can be sent to others.

const rememberedChoices = () => new URLSearchParams(location.hash.slice(1));

/** Return a choice as text, or null if none was made. */
const remembered = (name) => rememberedChoices().get(name);

/** Keep a choice, or forget it for null. */
function remember(name, value) {
  if (remembered(name) === (value === null ? null : String(value))) return;
  const choices = rememberedChoices();
  if (value === null) choices.delete(name);
  else choices.set(name, value);
  try {
    history.replaceState(null, "", `#${choices}`);
  } catch {
    // A sandboxed frame, such as MLflow's, may have no address of its own.
  }
}

/** Return the position of a remembered choice among some values, or `otherwise` if it is none of them. */
function rememberedAmong(name, values, otherwise = null) {
  const position = values.indexOf(remembered(name));
  return position < 0 ? otherwise : position;
}
