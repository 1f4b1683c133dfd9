// Search, filter and sort the table of programs. Only a page of rows is in the document at once, which keeps it quick.
// A program is known by its place in the lists of `cells`; dashboards/program_table.py writes them.
const { cells, rowHtml, rowsAtOnce, childrenAtFirst } = JSON.parse(document.getElementById("table-data").textContent);
const parents = cells.parent_place;
const table = document.getElementById("programs");
const search = document.getElementById("search");
const filters = [...document.querySelectorAll(".filters select")];
const more = document.getElementById("more");
const clear = document.getElementById("clear");
const names = new Intl.Collator("en", { numeric: true, sensitivity: "base" });
const SEARCHED = ["program", "kind", "trend", "flag", "provisional", "act"];
const order = parents.map((_, place) => place);
// The programs whose children are all shown.
const opened = new Set();
let limit = rowsAtOnce;
let texts;

const counted = (number) => number.toLocaleString("en");
const escaped = (text) => String(text).replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);

function matching() {
  const bits = filters.reduce((sum, filter) => sum | filter.value, 0);
  const filtered = order.filter((place) => (cells.marks[place] & bits) === bits);
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  if (!words.length) return filtered;
  texts ??= parents.map((_, place) => SEARCHED.map((name) => cells[name][place]).join(" ").toLowerCase());
  return filtered.filter((place) => words.every((word) => texts[place].includes(word)));
}

// The lines of the table, each child below its parent. A parent is there for its child's sake even if it is no match.
// A line is a program's `place`, or the number of a `parent`'s children that are `folded` away.
function underParents(matches) {
  const isShown = new Uint8Array(order.length);
  for (const match of matches) {
    for (let place = match; place !== null; place = parents[place]) isShown[place] = 1;
  }
  const below = new Map();
  for (const place of order.filter((place) => isShown[place])) {
    if (!below.has(parents[place])) below.set(parents[place], []);
    below.get(parents[place]).push(place);
  }
  const lines = [];
  function addBelow(parent) {
    const children = below.get(parent) ?? [];
    // A button in the place of one row would save nothing.
    const isWhole = parent === null || opened.has(parent) || children.length <= childrenAtFirst + 1;
    for (const place of isWhole ? children : children.slice(0, childrenAtFirst)) {
      lines.push({ place });
      addBelow(place);
    }
    if (!isWhole) lines.push({ parent, folded: children.length - childrenAtFirst });
  }
  addBelow(null);
  return lines;
}

function htmlOf({ place, parent, folded }) {
  if (!folded) return rowHtml.replace(/\{(\w+)\}/g, (_, name) => escaped(cells[name][place]));
  const label = `${counted(folded)} more of ${escaped(cells.program[parent])}`;
  const cell = `<td class="name" colspan="${table.tHead.rows[0].cells.length}">`;
  return `<tr class="depth-${cells.depth[parent] + 1}">${cell}<button data-open="${parent}">${label}</button></td></tr>`;
}

// Each letter is the height of a point, from A at the bottom to Z at the top.
function drawSpark(holder) {
  const letters = [...holder.dataset.spark];
  if (!letters.length) return;
  const points = letters.map((letter, at) => `${(80 * at) / (letters.length - 1)},${19 - 0.72 * (letter.charCodeAt(0) - 65)}`);
  const line = `<polyline points="${points.join(" ")}"/>`;
  holder.innerHTML = `<svg class="spark" viewBox="0 0 80 20" role="img" aria-label="Cumulative MTBF">${line}</svg>`;
}

function draw() {
  const matches = matching();
  const isMatch = new Set(matches);
  const lines = underParents(matches);
  const inView = lines.slice(0, limit);
  const body = table.tBodies[0];
  body.innerHTML = inView.map(htmlOf).join("");
  inView.forEach(({ place, folded }, row) => body.rows[row].classList.toggle("context", !folded && !isMatch.has(place)));
  body.querySelectorAll("[data-spark]").forEach(drawSpark);
  more.hidden = lines.length <= limit;

  // The count names the filters, since they do not print.
  const asked = filters.filter((filter) => filter.selectedIndex).map((filter) => filter.selectedOptions[0].dataset.choice);
  if (search.value.trim()) asked.push(`“${search.value.trim()}”`);
  clear.hidden = !asked.length;
  const shown = inView.filter(({ place }) => isMatch.has(place)).length;
  const found = matches.length ? `Showing ${counted(shown)} of ${counted(matches.length)}` : "None found";
  document.getElementById("count").textContent = asked.length ? `${found}: ${asked.join(", ")}` : found;
}

function sortBy(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const keys = cells[heading.dataset.sort];
  const isBlank = (key) => key === null || key === "";
  order.sort((first, second) => {
    const [a, b] = [keys[first], keys[second]];
    if (isBlank(a) || isBlank(b)) return isBlank(a) - isBlank(b);
    return sign * (typeof a === "string" ? names.compare(a, b) : a - b);
  });
  draw();
}

function drawFromTop() {
  limit = rowsAtOnce;
  draw();
}

// Drop the search and every filter but this choice, if one is given.
function showOnly(choice) {
  search.value = "";
  for (const filter of filters) {
    filter.selectedIndex = Math.max(0, [...filter.options].findIndex((option) => option.dataset.choice === choice));
  }
  drawFromTop();
}

for (const heading of table.tHead.querySelectorAll("[data-sort]")) heading.addEventListener("click", () => sortBy(heading));
for (const link of document.querySelectorAll("[data-show]")) link.addEventListener("click", () => showOnly(link.dataset.show));
for (const control of [search, ...filters]) control.addEventListener("input", drawFromTop);
clear.addEventListener("click", () => showOnly());
more.addEventListener("click", () => { limit += 5 * rowsAtOnce; draw(); });
table.addEventListener("click", ({ target }) => {
  if (!target.dataset.open) return;
  opened.add(Number(target.dataset.open));
  draw();
});
// Going back to the page restores the filters only after this script has run.
addEventListener("pageshow", draw);
draw();
