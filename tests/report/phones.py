"""What every page must do on a small screen."""

# Tables that hide some of their columns without saying so.
CUT_TABLES = """[...document.querySelectorAll("table")].filter((table) => {
  const holder = table.parentElement;
  return table.checkVisibility() && holder.scrollWidth > holder.clientWidth && !holder.matches(".cut");
}).map((table) => table.outerHTML.slice(0, 80))"""


def labelled_cells(row):
    """Return a stacked row's texts, by the labels that are drawn over them."""
    pairs = "(cells) => cells.map((cell) => [getComputedStyle(cell, '::before').content, cell.innerText])"
    return {label.strip('"'): text for label, text in row.locator("td").evaluate_all(pairs)}
