// Texts and numbers in the page's language, and the making of elements. Labels are only ever set
// as text, never as markup.

const byId = (id) => document.getElementById(id);
const LANGUAGE = document.documentElement.lang;
/** Browsers differ on a region's separators, so those of the page's other texts are used. */
function numberFormat(options) {
  const english = new Intl.NumberFormat("en", options);
  return {format: (value) => english.format(value).replace(/[,.]/g, (mark) => data.separators[mark])};
}
const formats = [0, 1, 2].map((digits) => numberFormat({minimumFractionDigits: digits, maximumFractionDigits: digits}));
const compact = new Intl.NumberFormat(LANGUAGE, {notation: "compact", maximumSignificantDigits: 4});

/** A text with its placeholders filled. If a value holds elements, it is a list of parts. */
function filled(text, values) {
  const parts = text.split(/[{}]/).map((part, at) => (at % 2 ? values[part] : part)).flat(Infinity);
  return parts.some((part) => part instanceof Node) ? parts : parts.join("");
}

// As in translation.py, from whose catalogues the messages come.
const tr = (message, values) => filled(data.messages[message]?.[0] ?? message, values);
const trn = (one, many, n, values) =>
  filled(data.messages[one]?.[pluralForm(n)] ?? (n === 1 ? one : many), {n: number(n), ...values});

/** Halves go up, so that a rounded change is the rounded figure less the start. */
function number(value, signed = false, decimals = 0) {
  if (!Number.isFinite(value)) return "–";
  const text = formats[decimals].format(Math.abs(decimals ? value : Math.round(value)));
  return /[1-9]/.test(text) ? (value < 0 ? "−" : signed ? "+" : "") + text : "0";
}

/** A mean count, which has a decimal only where it is small. */
function count(figure, signed = false) {
  if (figure.isHidden) return tr("hidden");
  return number(figure.mean, signed, Math.abs(figure.mean) < 10 && figure.mean % 1 ? 1 : 0);
}

function percent(share, signed = true) {
  return Number.isFinite(share) ? tr("{number}%", {number: number(100 * share, signed, Math.abs(share) < 1 ? 1 : 0)}) : "–";
}

function span(figure, signed = false, write = number) {
  const found = figure.interval;
  return found && found.high > found.low ? tr("{low} to {high}", {low: write(found.low, signed), high: write(found.high, signed)}) : "";
}

const exact = numberFormat();
/** `most` is the largest on its axis, so that all ticks are written alike. */
const tick = (value, most = value) => (Math.abs(most) < 1e6 ? exact : compact).format(value).replace("-", "−");
const capital = (text) => text[0].toUpperCase() + text.slice(1);

function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) made[name] = value;
    else if (value !== false) made.setAttribute(name, value === true ? "" : value);
  }
  made.append(...children.flat(Infinity));
  return made;
}

// A right-to-left label would otherwise pull the numbers beside it into its own direction.
const named = (label) => element("bdi", {}, label);

function joined(parts, last = tr("and")) {
  return parts.map((part, at) => [at ? (at < parts.length - 1 ? ", " : ` ${last} `) : "", part]).flat(3);
}
