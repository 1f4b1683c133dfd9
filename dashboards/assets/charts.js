// Fill each chart's template (TEMPLATES, written above this) with the page's titles and data, and draw it.
const page = JSON.parse(document.getElementById("chart-data").textContent);

for (const element of document.querySelectorAll("[data-chart]")) {
  const blanks = page.charts[element.dataset.chart];
  const text = TEMPLATES[element.dataset.chart].replace(/"@(\w+)@"/g, (_, name) => JSON.stringify(blanks[name] ?? false));
  const spec = { ...JSON.parse(text), datasets: structuredClone(page.datasets), description: blanks.title };
  // Errors only: a layer with no rows, such as the goal of a program without one, is ordinary here.
  vegaEmbed(element, spec, { actions: false, renderer: "svg", logLevel: 1 });
}
