function makeSortable(table) {
  const body = table.tBodies[0];
  [...table.tHead.rows[0].cells].forEach((heading, column) => {
    const number = (row) => Number(row.cells[column].dataset.number ?? NaN);
    const numeric = [...body.rows].some((row) => "number" in row.cells[column].dataset);
    heading.classList.toggle("number", numeric);
    heading.onclick = () => {
      const sign = heading.ariaSort === "ascending" ? -1 : 1;
      for (const other of table.tHead.rows[0].cells) other.ariaSort = null;
      heading.ariaSort = sign > 0 ? "ascending" : "descending";
      // Empty cells go last either way.
      const byNumber = (a, b) => isNaN(number(a)) - isNaN(number(b)) || sign * (number(a) - number(b)) || 0;
      const byText = (a, b) => sign * a.cells[column].textContent.localeCompare(b.cells[column].textContent, undefined, { numeric: true });
      body.append(...[...body.rows].sort(numeric ? byNumber : byText));
    };
  });
}

async function showReport(sections) {
  document.querySelectorAll("table.sortable").forEach(makeSortable);
  const drawn = [...document.querySelectorAll("section.drawn")].map((section, n) => {
    const menu = section.querySelector("select");
    const show = () => showFigures(section.querySelector(".figures"), sections[n].choices[menu?.selectedIndex ?? 0].figures);
    if (menu) menu.onchange = show;
    return show();
  });
  await Promise.all(drawn);
  document.body.dataset.ready = "yes";
}
