// A table that scrolls sideways can look whole. One that does not fit is stacked, or else says that there is more.

const WIDEST_STACKED = 860; // pixels

/** Give each cell the headings that stand over it. */
function labelCells(table) {
  const spread = (row) => [...row.cells].flatMap((cell) => Array(cell.colSpan).fill(cell.textContent.trim()));
  const headings = [...(table.tHead?.rows ?? [])].map(spread);
  for (const cell of table.querySelectorAll("tbody td")) {
    cell.dataset.heading = headings.map((row) => row[cell.cellIndex]).filter(Boolean).join(": ");
  }
}

function fitTable(table) {
  const holder = table.parentElement;
  const overflows = () => holder.scrollWidth > holder.clientWidth;
  table.classList.remove("stacked");
  table.classList.toggle("stacked", table.matches(".numbers") && holder.clientWidth <= WIDEST_STACKED && overflows());
  holder.classList.toggle("cut", overflows());
}

for (const table of document.querySelectorAll(".scroll > table")) {
  labelCells(table);
  onWidth(table.parentElement, () => fitTable(table));
}
