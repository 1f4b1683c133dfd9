// Fill in a program's page with the notes that all pages share (NOTES, written above this), and work its folds.
function note(tag, text) {
  return Object.assign(document.createElement(tag), { className: "note", textContent: text });
}

for (const chart of document.querySelectorAll("[data-chart]")) {
  const text = NOTES.charts[chart.dataset.chart];
  if (text) chart.after(note("figcaption", text));
}
for (const title of document.querySelectorAll(".panels > div > h3")) {
  const text = NOTES.tables[title.textContent];
  if (text) title.parentElement.append(note("p", text));
}
const { level } = document.querySelector(".headline").dataset;
document.querySelector(".verdict h2").before(note("p", level ? NOTES.bounds.replace("{level}", level) : NOTES.mtbf));

// A chart takes its width from its place, and measures that again whenever the window is resized.
function refitCharts() {
  window.dispatchEvent(new Event("resize"));
}

const folds = [...document.querySelectorAll("details")];
for (const fold of folds) fold.addEventListener("toggle", refitCharts);

// On paper every fold is open. The class lays the page out as on paper beforehand, so that the charts print at one
// size, whatever the window's.
let openedForPrint = [];
window.addEventListener("beforeprint", () => {
  openedForPrint.push(...folds.filter(fold => !fold.open));
  for (const fold of openedForPrint) fold.open = true;
  document.body.classList.add("printing");
  refitCharts();
});
window.addEventListener("afterprint", () => {
  for (const fold of openedForPrint) fold.open = false;
  openedForPrint = [];
  document.body.classList.remove("printing");
  refitCharts();
});
