// Numbers as people read them, and the few tools that every view shares. Labels are only ever
// set as text, never as markup.

const byId = (id) => document.getElementById(id);
const formats = [0, 1, 2].map((digits) =>
  new Intl.NumberFormat("en", {minimumFractionDigits: digits, maximumFractionDigits: digits}));
const compact = new Intl.NumberFormat("en", {notation: "compact", maximumSignificantDigits: 4});

/** Halves go up, so that a rounded change is the rounded figure less the start. */
function number(value, signed = false, decimals = 0) {
  if (!Number.isFinite(value)) return "–";
  const text = formats[decimals].format(Math.abs(decimals ? value : Math.round(value)));
  return /[1-9]/.test(text) ? (value < 0 ? "−" : signed ? "+" : "") + text : "0";
}

/** A mean count, which has a decimal only where it is small. */
function count(figure, signed = false) {
  if (figure.isHidden) return "hidden";
  return number(figure.mean, signed, Math.abs(figure.mean) < 10 && figure.mean % 1 ? 1 : 0);
}

function percent(share, signed = true) {
  return Number.isFinite(share) ? number(100 * share, signed, Math.abs(share) < 1 ? 1 : 0) + "%" : "–";
}

function span(figure, signed = false, write = number) {
  const found = figure.interval;
  return found && found.high > found.low ? `${write(found.low, signed)} to ${write(found.high, signed)}` : "";
}

const exact = new Intl.NumberFormat("en");
/** `most` is the largest on its axis, so that all ticks are written alike. */
const tick = (value, most = value) => (Math.abs(most) < 1e6 ? exact : compact).format(value).replace("-", "−");
const capital = (text) => text[0].toUpperCase() + text.slice(1);

function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) made[name] = value;
    else if (value !== false) made.setAttribute(name, value === true ? "" : value);
  }
  made.append(...children.flat(3));
  return made;
}

// A right-to-left label would otherwise pull the numbers beside it into its own direction.
const named = (label) => element("bdi", {}, label);

function joined(parts, last = " and ") {
  return parts.map((part, at) => [at ? (at < parts.length - 1 ? ", " : last) : "", part]).flat(3);
}

function showTip(event, title, rows) {
  const tip = byId("tip");
  const lines = rows.filter(([, text]) => text).map(([name, text]) =>
    element("div", {}, element("span", {}, name), element("span", {}, text)));
  tip.replaceChildren(element("b", {}, title), ...lines);
  tip.hidden = false;
  const {width, height} = tip.getBoundingClientRect();
  const above = event.clientY - height - 14;
  tip.style.left = `${Math.max(4, Math.min(event.clientX + 14, innerWidth - width - 20))}px`;
  tip.style.top = `${above < 4 ? event.clientY + 20 : above}px`;
}

function hideTip() {
  byId("tip").hidden = true;
}

/** Fills the frame of a view, and gives its body. `rows` makes what it downloads. */
function frame(id, title, note, rows) {
  const view = byId(id);
  view.hidden = false;
  view.querySelector("h2").replaceChildren(...[title].flat(3));
  view.querySelector(".note").replaceChildren(...[note].flat(3));
  view.querySelector(".download").onclick = () => download(id, rows());
  return view.querySelector(".body");
}

function leaveOut(id) {
  byId(id).hidden = true;
}

const widths = new Map();

/** Measuring makes the browser lay the page out, so each width is measured once. */
function widthOf(body) {
  const key = `${innerWidth} ${body.parentNode.classList.contains("whole")}`;
  if (!widths.get(key)) widths.set(key, body.clientWidth);
  return widths.get(key) || 480;
}

function drawing(body, height, description) {
  const width = widthOf(body);
  body.replaceChildren();
  const svg = d3.select(body).append("svg").attr("viewBox", [0, 0, width, height]);
  return [svg.attr("role", "img").attr("aria-label", description), width];
}

function noIntervals(rows) {
  const lacking = rows.filter(({figure}) => Number.isFinite(figure.mean) && !figure.interval).length;
  if (data.replicates < 2 || !lacking) return "";
  return rows.some(({figure}) => figure.interval) ? " The page holds only some of the intervals. " : " The page holds no intervals for this. ";
}

const CSV_FIGURE = ["Mean", "5%", "95%"];
const csvFigure = (figure) => [figure.mean, figure.interval?.low, figure.interval?.high];

function download(name, [header, ...rows]) {
  const cell = (value) => {
    if (typeof value !== "string") return Number.isFinite(value) ? String(+value.toFixed(6)) : "";
    // A spreadsheet would compute such a label.
    return /^[\s']*[=+@-]/.test(value) ? `'${value}` : value;
  };
  // A file that is passed on must still say whom it counts, and what is made up.
  const marks = Object.entries({
    Choice: name === "record" ? "" : element("p", {}, chosenWords({map: PLACE, pyramid: COHORT}[name])).textContent,
    "Figures for": ["fan", "flows", "record"].includes(name) || header[0] === "Year" ? "" : data.times[choice.time].date,
    Note: data.synthetic ? "Synthetic input" : "",
  }).filter(([, text]) => text);
  const lines = [
    [...header, ...marks.map(([title]) => title)],
    ...rows.map((row) => [...row, ...marks.map(([, text]) => text)]),
  ];
  const text = "\ufeff" + d3.csvFormatRows(lines.map((row) => row.map(cell))) + "\n";
  const href = URL.createObjectURL(new Blob([text], {type: "text/csv"}));
  element("a", {href, download: `${name}.csv`}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
