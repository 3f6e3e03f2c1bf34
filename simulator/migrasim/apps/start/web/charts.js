// Small charts of the past and the future of one quantity, with a line for each variant.
import { element } from "./parts.js";

const [WIDTH, HEIGHT, TOP, BOTTOM, RIGHT] = [300, 150, 8, 20, 14];
const DECIMALS = { fertility: 2, life_expectancy: 1, life_expectancy_female: 1, life_expectancy_male: 1 };
const COLOURS = 10;

export function written(value, column) {
  const digits = DECIMALS[column] ?? 0;
  return (+value.toFixed(digits) + 0).toLocaleString("en", { minimumFractionDigits: digits }).replace(/^-(?=.*[1-9])/, "−").replace("-", "");
}

export const lookOf = (at) => `variant-${at % COLOURS}`;

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** About `count` round values, from at or below `low` to at or above `high`. */
function ticks(low, high, count) {
  const rough = (high - low || Math.abs(high) / 10 || 1) / count;
  const step = [1, 2, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(rough))).find((each) => each >= rough);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.max(Math.ceil(high / step) - first, 1) + 1 }, (_, at) => +((first + at) * step).toPrecision(12));
}

/** `past`, each of `lines` and both edges of `band` are pairs of a year and a value. */
export function chart(title, column, past, lines, band = []) {
  const points = [past, ...lines.map((each) => each.points), ...band].flat();
  const [years, values] = [0, 1].map((at) => points.map((point) => point[at]));
  const [first, last] = [Math.min(...years), Math.max(...years)];
  const levels = ticks(Math.min(...values), Math.max(...values), 4);
  const labels = levels.map((level) => level.toLocaleString("en").replace("-", "−"));
  const left = 8 + 6.2 * Math.max(...labels.map(({ length }) => length));
  const x = (year) => left + ((WIDTH - left - RIGHT) * (year - first)) / (last - first || 1);
  const y = (value) => TOP + ((HEIGHT - TOP - BOTTOM) * (levels.at(-1) - value)) / (levels.at(-1) - levels[0]);
  // The closing h0 draws a single year as a dot.
  const path = (pairs, look) => shape("path", { class: look, d: pairs.length ? `M${pairs.map(([year, value]) => `${x(year)} ${y(value)}`).join("L")}h0` : "" });
  const told = (name, pairs) => (pairs.length ? `${name}: ${written(pairs.at(-1)[1], column)} in ${pairs.at(-1)[0]}.` : "");
  const summary = [`${title}.`, told("Past", past), ...lines.map((each) => told(each.name, each.points))].join(" ");
  const svg = shape(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": summary },
    ...levels.flatMap((level, at) => [
      shape("line", { class: level ? "" : "zero", x1: left, x2: WIDTH - RIGHT, y1: y(level), y2: y(level) }),
      shape("text", { x: left - 5, y: y(level) + 4, "text-anchor": "end" }, labels[at]),
    ]),
    ...ticks(first, last, 6).filter((year) => year % 1 === 0 && year >= first && year <= last)
      .map((year) => shape("text", { x: x(year), y: HEIGHT - 4, "text-anchor": "middle" }, year)),
    ...(band.length ? [path([...band[0], ...band[1].toReversed()], `band ${band.look}`)] : []),
    path(past, "line past"),
    ...lines.map((each) => path(each.points, `line ${each.look}`)).reverse(),
  );
  const latest = past.length ? element("small", {}, `${written(past.at(-1)[1], column)} in ${past.at(-1)[0]}`) : "";
  return element("figure", {}, element("figcaption", {}, title, latest), svg);
}
