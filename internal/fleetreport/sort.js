// Sorts a table by the column whose button is pressed. Unknown values stay last either way.
for (const button of document.querySelectorAll("thead button")) {
  button.addEventListener("click", () => {
    const head = button.closest("th");
    const body = head.closest("table").tBodies[0];
    const sign = head.ariaSort === "descending" ? 1 : -1;
    for (const other of head.parentElement.cells) other.ariaSort = null;
    head.ariaSort = sign > 0 ? "ascending" : "descending";
    const valueOf = (row) => {
      const cell = row.cells[head.cellIndex];
      return cell.tagName === "TH" ? cell.textContent : parseFloat(cell.textContent.replace(/[,:]/g, ""));
    };
    const rows = [...body.rows].map((row) => ({ row, value: valueOf(row) }));
    rows.sort(({ value: a }, { value: b }) =>
      typeof a === "string"
        ? sign * a.localeCompare(b, undefined, { numeric: true })
        : Number.isNaN(a) - Number.isNaN(b) || sign * (a - b),
    );
    body.append(...rows.map(({ row }) => row));
  });
}
