// Lists that change in place, so that a refresh leaves focus, selected text and scroll alone.

const PAGE_ROWS = 100; // that a long list shows at first, and adds when asked for more

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** The children of one element, one for each item. */
class Rows {
  nodes = new Map();

  /** `make(key)` returns a new child, and `update(child, item)` fills it in. */
  constructor(holder, keyOf, make, update) {
    Object.assign(this, { holder, keyOf, make, update });
  }

  /** The key of the child that has the focus. */
  get focused() {
    return [...this.nodes].find(([, node]) => node.contains(document.activeElement))?.[0];
  }

  show(items) {
    const before = this.nodes;
    this.nodes = new Map();
    for (const item of items) {
      const key = this.keyOf(item);
      const node = before.get(key) ?? this.make(key);
      this.update(node, item);
      this.nodes.set(key, node);
    }
    for (const [key, node] of before) if (!this.nodes.has(key)) node.remove();
    let next = this.holder.firstChild;
    for (const node of this.nodes.values()) {
      // Moving a child would take its focus away, so the others move round it.
      if (node === next || node.contains(document.activeElement)) next = node.nextSibling;
      else this.holder.insertBefore(node, next);
    }
  }
}

/** Return the rows of a select, whose items are { value, text }. */
function optionsOf(select) {
  const make = (value) => html("option", { value });
  return new Rows(select, (item) => item.value, make, (option, item) => setText(option, item.text));
}
