// Draws figures into a container. Titles and captions are set as text, never as markup.
async function showFigures(container, figures, onMapClick) {
  container.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
  container.replaceChildren();
  const plots = figures.map((figure) => {
    const card = container.appendChild(document.createElement("figure"));
    card.classList.toggle("wide", Boolean(figure.wide));
    card.appendChild(document.createElement("h3")).textContent = figure.title;
    const plot = card.appendChild(document.createElement("div"));
    plot.style.height = `${figure.layout.height}px`;
    card.appendChild(document.createElement("figcaption")).textContent = figure.caption;
    return plot;
  });
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };
  await Promise.all(
    figures.map(async (figure, n) => {
      await Plotly.newPlot(plots[n], figure.data, figure.layout, config);
      if (figure.map && onMapClick) plots[n].on("plotly_click", (click) => onMapClick(click.points[0]));
    }),
  );
}
