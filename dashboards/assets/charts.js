// Fill each chart's template (TEMPLATES, written above this) with the page's titles and data, and draw it.
const page = JSON.parse(document.getElementById("chart-data").textContent);

// An entry with `columns` stands for a row at each place in them; curve_text.py writes them so.
function rowsOf({ columns, ...shared }) {
  if (!columns) return [shared];
  const rows = [];
  for (const [name, values] of Object.entries(columns)) {
    values.forEach((value, place) => {
      rows[place] ??= { ...shared };
      if (value !== null) rows[place][name] = value;
    });
  }
  return rows;
}

for (const name in page.datasets) page.datasets[name] = page.datasets[name].flatMap(rowsOf);

for (const element of document.querySelectorAll("[data-chart]")) {
  const blanks = page.charts[element.dataset.chart];
  const text = TEMPLATES[element.dataset.chart].replace(/"@(\w+)@"/g, (_, name) => JSON.stringify(blanks[name] ?? false));
  const spec = { ...JSON.parse(text), datasets: structuredClone(page.datasets), description: blanks.title };
  // Errors only: a layer with no rows, such as the goal of a program without one, is ordinary here.
  vegaEmbed(element, spec, { actions: false, renderer: "svg", logLevel: 1 });
}
