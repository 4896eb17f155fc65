// Sorts, filters and pins the report's tables. It only moves and hides rows, so text stays text.
const numberIn = (cell) => parseFloat(cell.textContent.replaceAll(",", ""));

function compare(one, other) {
  const gap = numberIn(one) - numberIn(other);
  return Number.isNaN(gap) ? one.textContent.localeCompare(other.textContent) : gap;
}

function sortBy(table, heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  const cell = (row) => row.cells[heading.cellIndex];
  for (const each of table.tHead.rows[0].cells) each.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const rows = [...table.tBodies[0].rows];
  table.tBodies[0].append(...rows.sort((a, b) => sign * compare(cell(a), cell(b))));
}

// Each word must be a value of some axis, or of the axis that it names, as in rtt_ms=80.
function filterBy(table, text) {
  const words = text.toLowerCase().split(/\s+/).filter(Boolean);
  const axes = [...table.tHead.querySelectorAll(".label")].map((cell) => cell.textContent);
  for (const row of table.tBodies[0].rows) {
    const known = axes.flatMap((axis, index) => {
      const parts = row.cells[index].textContent.toLowerCase().split(" ");
      return parts.flatMap((part) => [part, `${axis.toLowerCase()}=${part}`]);
    });
    row.hidden = !words.every((word) => known.includes(word));
  }
}

// On a phone, pinned columns must leave room for the numbers.
function pin(table) {
  const headings = [...table.tHead.querySelectorAll(".label")];
  let left = 0;
  for (const heading of headings) {
    const fits = left + heading.offsetWidth < 0.6 * table.parentElement.clientWidth;
    for (const row of table.rows) row.cells[heading.cellIndex].style.left = fits ? `${left}px` : "";
    left += heading.offsetWidth;
  }
}

for (const table of document.querySelectorAll(".scroll table")) {
  for (const heading of table.tHead.rows[0].cells) heading.onclick = () => sortBy(table, heading);
  const box = table.closest("section").querySelector("input");
  if (box) box.oninput = () => filterBy(table, box.value);
  new ResizeObserver(() => pin(table)).observe(table.parentElement);
}
