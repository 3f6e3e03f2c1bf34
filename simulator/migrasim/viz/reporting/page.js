// The page is complete without this. It adds search, sorting, tabs for maps, and their tips.
"use strict";
const PAGE = 15, NEXT = 200;
const byId = (id) => document.getElementById(id);
const make = (tag, text = "") => Object.assign(document.createElement(tag), { textContent: text });
const folded = (text) =>
  text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase().replaceAll("ß", "ss");
const main = (cell) => cell.firstChild.textContent;
const below = (cell) => cell.querySelector("small")?.textContent ?? "";
const labels = (cell) => [cell.title, main(cell), below(cell)];
const value = (text) => parseFloat(text.replaceAll(",", "").replace("−", "-"));

const table = byId("table"), heads = [...table.tHead.rows[0].cells];
const titles = heads.map(main), places = [...table.tBodies[0].rows];
const words = new Map(places.map((row) => [row, folded(labels(row.cells[0]).join(" "))]));
let sorted = places, found = places, limit = places.length > 40 ? PAGE : 40;

function show() {
  const wanted = folded(byId("search").value).split(/\s+/);
  found = sorted.filter((row) => wanted.every((word) => words.get(row).includes(word)));
  table.tBodies[0].replaceChildren(...found.slice(0, limit));
  const count = (n) => n.toLocaleString("en"), rest = found.length - limit;
  const all = `${count(found.length)} ${found.length === 1 ? "place" : "places"}`;
  byId("count").textContent = !found.length ? "No place matches" : rest > 0 ? `${count(limit)} of ${all}` : all;
  byId("more").hidden = rest <= 0;
  byId("more").textContent = `Show ${count(Math.min(rest, NEXT))} more`;
}

function sortBy(column) {
  const now = heads[column].getAttribute("aria-sort");
  const sign = (now ? now === "descending" : column === 0) ? 1 : -1;
  const names = new Intl.Collator(undefined, { numeric: true });
  const keyed = places.map((row) => [column ? value(main(row.cells[column])) : main(row.cells[0]), row]);
  // Places with no value come last in either direction.
  keyed.sort(([a], [b]) => (column ? isNaN(a) - isNaN(b) || sign * (a - b) || 0 : sign * names.compare(a, b)));
  sorted = keyed.map(([, row]) => row);
  heads.forEach((head) => head.removeAttribute("aria-sort"));
  heads[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  show();
}

function download() {
  // A spreadsheet would compute a name that starts like a formula.
  const quoted = (text) => `"${text.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
  const plain = (text) => (isNaN(value(text)) ? "" : value(text));
  const columns = titles.map((_, at) => at).slice(1);
  const ranged = new Set(columns.filter((at) => places.some((row) => below(row.cells[at]))));
  const named = (at) => [titles[at], ...(ranged.has(at) ? [`${titles[at]}, 5%`, `${titles[at]}, 95%`] : [])];
  const numbers = (cell, at) => {
    const ends = below(cell) ? below(cell).split(" to ") : [main(cell), main(cell)];
    return [main(cell), ...(ranged.has(at) ? ends : [])].map(plain);
  };
  const note = byId("synthetic") ? ["Some input is synthetic"] : [];
  const lines = [
    ["Code", "Place", "Region", ...columns.flatMap(named), ...note.map(() => "Note")].map(quoted),
    ...found.map(({ cells }) => [
      ...labels(cells[0]).map(quoted), ...columns.flatMap((at) => numbers(cells[at], at)), ...note,
    ]),
  ];
  const file = new Blob(["\ufeff", lines.join("\r\n"), "\r\n"], { type: "text/csv" });
  Object.assign(make("a"), { href: URL.createObjectURL(file), download: "places.csv" }).click();
}

function addTabs(maps) {
  const figures = [...maps.children], tabs = Object.assign(make("div"), { className: "tabs" });
  const choose = (chosen) =>
    figures.forEach((figure, at) => {
      figure.classList.toggle("chosen", at === chosen);
      tabs.children[at].setAttribute("aria-pressed", at === chosen);
    });
  figures.forEach((figure, at) => {
    const button = make("button", figure.querySelector("figcaption").textContent);
    tabs.append(Object.assign(button, { onclick: () => choose(at) }));
  });
  maps.prepend(tabs);
  choose(0);
}

function showTip(event) {
  const tip = byId("tip"), row = places[event.target.dataset?.row];
  tip.hidden = !row;
  if (!row) return;
  tip.replaceChildren(make("b", main(row.cells[0])), make("small", below(row.cells[0])));
  for (const [at, cell] of [...row.cells].entries()) {
    if (at) tip.appendChild(make("div")).append(make("span", titles[at]), make("b", main(cell)));
  }
  const fitsBelow = event.clientY + 14 + tip.offsetHeight < innerHeight;
  const room = document.documentElement.clientWidth - tip.offsetWidth - 6;
  tip.style.left = `${Math.max(6, Math.min(event.clientX + 14, room))}px`;
  tip.style.top = `${fitsBelow ? event.clientY + 14 : event.clientY - 14 - tip.offsetHeight}px`;
}

heads.forEach((head, at) => {
  head.replaceChildren(make("button", titles[at]));
  head.onclick = () => sortBy(at);
});
byId("search").oninput = show;
byId("more").onclick = () => ((limit += NEXT), show());
byId("download").onclick = download;
table.parentElement.classList.add("paged");
document.querySelectorAll(".controls").forEach((each) => (each.hidden = false));
document.querySelectorAll(".maps").forEach((maps) => maps.children.length > 1 && addTabs(maps));
document.addEventListener("pointermove", showTip);
document.addEventListener("click", showTip);
document.addEventListener("scroll", () => (byId("tip").hidden = true));
// Inside a notebook's frame, a link to a section would load the notebook itself.
document.querySelectorAll("a[href^='#']").forEach((link) => {
  link.onclick = () => (byId(link.getAttribute("href").slice(1)).scrollIntoView(), false);
});
show();
