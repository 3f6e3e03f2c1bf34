// A forecast's variants side by side, and what each assumes.

const VARIANT_COLOURS = 10;
const everyVariant = data.variants.map((name, variant) => ({name, variant, look: `variant-${variant % VARIANT_COLOURS}`}));
const variantKeys = () => (everyVariant.length > 1 ? everyVariant.map(({name, look}) => key(look, named(name))) : []);

/** Draws each variant's `points`. The chosen one lies on top, and it alone has its interval. */
function variantChart(body, height, title, series, write, {dateOf = (time) => data.times[time].label, leastRange = 0} = {}) {
  const chosen = series.filter(({variant}) => variant === choice.variant);
  const times = d3.sort(new Set(series.flatMap(({points}) => points.map(({time}) => time))));
  const describe = (time) => [dateOf(time), series.flatMap(({name, points}) =>
    points.filter((point) => point.time === time).map(({figure}) => [series.length > 1 ? name : title, write(figure)]))];
  const values = series.flatMap(({variant, points}) => (variant === choice.variant ? extremes(points) : points.map(({figure}) => figure.mean)));
  // An axis that is finer than the figures would blow up their rounding.
  const middle = d3.sum(d3.extent(values)) / 2;
  const chart = timeChart(body, height, title, times, [...values, middle - leastRange / 2, middle + leastRange / 2], describe);
  for (const {look, points} of chosen) chart.band(points.every(({time, figure}) => figure.interval || time === data.start) ? points : [], look);
  for (const each of series.toReversed()) if (!chosen.includes(each)) chart.line(each.points, `${each.look} aside`);
  for (const {look, points} of chosen) chart.line(points, look);
}

/** Fills a view's body with a holder for each of several charts, and gives the holders. */
function panels(body, count) {
  const made = d3.range(count).map(() => element("div"));
  body.replaceChildren(element("div", {class: "panels"}, made));
  return made;
}

function variantTable(rows) {
  const cell = (figure, signed) => element("td", {}, figure ? [count(figure, signed), element("small", {}, span(figure, signed))] : "");
  const lines = rows.map(({name, variant, look, now, gap}) => element("tr", {class: variant === choice.variant && "chosen"},
    element("th", {scope: "row", class: "label"}, element("button", {type: "button", class: "link", onclick: () => choose({variant})}, key(look, ""), named(name))),
    cell(now, false), cell(gap, true)));
  const heads = [tr("Variant"), TITLES.now, tr("Against the main variant")].map((title, at) => element("th", {scope: "col", class: !at && "label"}, title));
  return element("table", {}, element("thead", {}, element("tr", {}, heads)), element("tbody", {}, lines));
}

function drawVariants() {
  if (everyVariant.length < 2 || isEffect()) return leaveOut("variants");
  const at = (time, variant) => stock("run", choice.selection, time, variant);
  const rows = everyVariant.map((each) => ({
    ...each,
    now: at(choice.time, each.variant),
    gap: each.variant ? weightedSum([[at(choice.time, each.variant), 1], [at(choice.time, 0), -1]]) : null,
    points: [data.start, ...data.years].map((time) => ({time, figure: at(time, each.variant)})).filter(({figure}) => Number.isFinite(figure.mean)),
  }));
  if (!rows.some(({now}) => Number.isFinite(now.mean))) return leaveOut("variants");
  const note = [
    chosenWords(VARIANT), ". ",
    data.replicates > 1 ? tr("Small figures and bands are 90% intervals. Differences are worked out within each run.") : "",
    noIntervals(rows.map(({now}) => ({figure: now}))),
    rows.some(({now}) => Number.isNaN(now.mean)) ? [" ", tr("Gaps are figures that the page has no room for.")] : "",
  ];
  const title = tr("Variants side by side");
  const gapTitles = ["", ": 5%", ": 95%"].map((end) => tr("Against the main variant") + end);
  const body = frame("variants", title, note, () => [
    [tr("Variant"), ...CSV_FIGURE, ...gapTitles],
    ...rows.map(({name, now, gap}) => [name, ...csvFigure(now), ...(gap ? csvFigure(gap) : [NaN, NaN, NaN])]),
  ]);
  const [table, chart] = panels(body, 2);
  table.append(variantTable(rows));
  return variantChart(chart, 300, title, rows, count);
}

function drawAssumed() {
  if (!data.assumed.length || data.years.length < 2) return leaveOut("assumed");
  const begins = [data.start, ...data.years];
  const yearOf = (time) => moments[data.start].getUTCFullYear() + begins.indexOf(time);
  const note = [variantKeys(), element("span", {class: "told"},
    tr("They are worked out from the central run, for everybody in all places, whatever is chosen above."))];
  const body = frame("assumed", tr("Assumptions"), note, () => [
    [tr("Variant"), axisTitle(YEAR), ...data.assumed.map(({title}) => title)],
    ...everyVariant.flatMap(({name, variant}) => data.years.map((_, at) =>
      [name, yearOf(begins[at]), ...data.assumed.map(({values}) => values[variant][at])])),
  ]);
  return panels(body, data.assumed.length).forEach((panel, index) => {
    const {title, digits, values} = data.assumed[index];
    const write = ({mean}) => number(mean, false, digits);
    const series = everyVariant.map((each) => ({...each, points: values[each.variant].map((mean, at) => ({time: begins[at], figure: {mean}}))}));
    variantChart(panel, 170, title, series, write, {dateOf: (time) => String(yearOf(time)), leastRange: 20 / 10 ** digits});
    const own = series[choice.variant].points;
    const ends = new Set([own[0], own[data.years.indexOf(choice.time)]].filter(Boolean));
    const told = [...ends].map(({time, figure}) => tr("{value} in {year}", {value: write(figure), year: yearOf(time)}));
    panel.prepend(element("h3", {}, title), element("p", {}, told.join("; ")));
  });
}
