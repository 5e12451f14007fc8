const NARROW = 520;

function addTable(card, [headings, ...rows]) {
  const box = card.appendChild(Object.assign(document.createElement("div"), { className: "scroll" }));
  const table = box.appendChild(document.createElement("table"));
  for (const [cells, tag] of [[headings, "th"], ...rows.map((row) => [row, "td"])]) {
    const line = table.insertRow();
    for (const cell of cells) line.appendChild(document.createElement(tag)).textContent = cell;
  }
}

// On a phone, long labels wrap, and a drag scrolls the page.
function fitted(figure, width) {
  const layout = structuredClone(figure.layout);
  if (width >= NARROW || figure.small) return width < NARROW && innerWidth < NARROW ? { ...layout, dragmode: false } : layout;
  const wrapped = (label) => label.replace(/(.{11,20})\s(?=.{5})/, "$1<br>");
  const { yaxis } = layout;
  if (yaxis?.ticktext) yaxis.ticktext = yaxis.ticktext.map(wrapped);
  if (yaxis?.type === "category") yaxis.labelalias = Object.fromEntries(figure.data.flatMap((trace) => trace.y ?? []).map((label) => [label, wrapped(label)]));
  if (yaxis?.ticktext || yaxis?.type === "category") layout.height = Math.round(1.3 * layout.height);
  if (yaxis?.type === "category" && layout.xaxis?.title?.text.length > 26) layout.xaxis.title.text = layout.xaxis.title.text.replace(/(.{16,26})\s/, "$1<br>");
  if (figure.map) layout.height = Math.min(layout.height, width + 40);
  return { ...layout, dragmode: innerWidth < NARROW ? false : "zoom", font: { ...layout.font, size: 11 }, margin: { ...layout.margin, l: 2, r: 6 } };
}

// Draws figures into a container. Titles and captions are set as text, never as markup.
async function showFigures(container, figures, onMapClick) {
  container.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
  container.replaceChildren();
  const plots = figures.map((figure, n) => {
    if (n && Boolean(figure.small) !== Boolean(figures[n - 1].small)) container.appendChild(document.createElement("hr"));
    const card = container.appendChild(document.createElement("figure"));
    for (const size of ["wide", "small"]) card.classList.toggle(size, Boolean(figure[size]));
    card.appendChild(document.createElement("h3")).textContent = figure.title;
    const plot = figure.table ? addTable(card, figure.table) : card.appendChild(document.createElement("div"));
    card.appendChild(document.createElement("figcaption")).textContent = figure.caption;
    return plot;
  });
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };
  if (innerWidth < NARROW) config.displayModeBar = false;
  await Promise.all(
    figures.map(async (figure, n) => {
      if (!plots[n]) return;
      const layout = fitted(figure, plots[n].clientWidth);
      plots[n].style.height = `${layout.height}px`;
      await Plotly.newPlot(plots[n], figure.data, layout, config);
      if (figure.map && onMapClick) plots[n].on("plotly_click", (click) => onMapClick(click.points[0]));
    }),
  );
}

// The print style scales the page from the width that its plots were drawn at.
function noteWidth() {
  const width = document.querySelector("main").offsetWidth;
  if (matchMedia("print").matches) return;
  document.documentElement.style.setProperty("--drawn-width", `${width}px`);
  document.documentElement.style.setProperty("--to-paper", Math.min(1, 730 / width));
}
addEventListener("resize", noteWidth);
noteWidth();
