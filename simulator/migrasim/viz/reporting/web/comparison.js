// Several places side by side, and how each differs from the first.

const MOST_COMPARED = 6;

/** The chosen place comes first, since the others are set against it. */
const comparedAreas = () => [...new Set([...(choice.area.key ? [choice.area] : []), ...choice.beside])].slice(0, MOST_COMPARED);

/** The change since the start as a share of the people then. With a baseline it is the effect. */
function trendOf(selection, time) {
  const now = stock(choice.dataset, selection, time);
  return isEffect() ? now : weightedSum([[now, 1 / stock("run", selection, data.start).mean]], -1);
}

function comparedRows() {
  const rows = comparedAreas().map((area, at) => {
    const selection = narrowed(choice.selection, PLACE, area.members);
    const found = outcome(choice.dataset, selection, choice.time);
    return {area, selection, look: `place-${at}`, ...found, trend: trendOf(selection, choice.time)};
  });
  for (const row of rows.slice(1)) {
    row.gap = weightedSum([[row.main, 1], [rows[0].main, -1]]);
    row.trendGap = weightedSum([[row.trend, 1], [rows[0].trend, -1]]);
  }
  return rows;
}

function comparedColumns([first]) {
  const points = (share) => number(100 * share, true, 1);
  const people = (title, name, signed) =>
    ({title, name, mean: (figure) => count(figure, signed), range: (figure) => span(figure, signed), scale: 1});
  const share = (title, name, write) =>
    ({title, name, mean: (figure) => (figure.isHidden ? count(figure) : write(figure.mean)), range: (figure) => span(figure, true, write), scale: 100});
  const gap = people(tr("Difference from {place}", {place: first.area.name}), "gap", true);
  return isEffect() ? [people(TITLES.change, "main", true), gap] : [
    people(TITLES.now, "main", false),
    gap,
    share(tr("Change, %"), "trend", percent),
    share(tr("Difference in change, percentage points"), "trendGap", points),
  ];
}

function comparedTable(rows, columns) {
  const cell = (figure, {mean, range}) => element("td", {}, figure ? [mean(figure), element("small", {}, range(figure))] : "");
  const remove = (area) => element("button", {
    type: "button", class: "link remove", "aria-label": tr("Remove {place}", {place: area.name}),
    onclick: () => {
      choose({beside: choice.beside.filter((each) => each !== area)});
      byId("beside").focus();
    },
  }, "×");
  const lines = rows.map((row) => element("tr", {},
    element("th", {scope: "row", class: "label"}, key(row.look, ""), named(row.area.name), row.area === choice.area && row.area.key ? [] : remove(row.area)),
    columns.map((column) => cell(row[column.name], column))));
  const heads = [element("th", {scope: "col", class: "label"}, axisTitle(PLACE)), columns.map(({title}) => element("th", {scope: "col"}, title))];
  return element("div", {class: "scroll", tabindex: 0, role: "region", "aria-label": tr("The places and their differences")},
    element("table", {}, element("thead", {}, element("tr", {}, heads)), element("tbody", {}, lines)));
}

function drawTrends(body, rows) {
  const times = [data.start, ...data.years];
  const series = rows.map((row) => ({...row, points: times.map((time) => ({time, figure: trendOf(row.selection, time)}))}))
    .filter(({points}) => points.every(({figure}) => Number.isFinite(figure.mean)));
  if (!series.length) return body.replaceChildren();
  const write = (figure) => (isEffect() ? count(figure, true) : percent(figure.mean));
  const describe = (time) => [data.times[time].label, series.map(({area, points}) => [area.name, write(points[times.indexOf(time)].figure)])];
  const title = isEffect() ? tr("The effect over time") : tr("Change since {date}", {date: data.times[data.start].label});
  const values = series.flatMap(({points}) => extremes(points));
  const chart = timeChart(body, 260, title, times, values, describe, {isShare: !isEffect()});
  for (const {look, points} of series) chart.band(points.slice(1).every(({figure}) => figure.interval) ? points : [], look);
  for (const {look, points} of series) chart.line(points, look);
  return body.prepend(element("h3", {}, title));
}

function drawComparison() {
  if (everybody[PLACE].length < 2) return leaveOut("comparison");
  const view = byId("comparison");
  if (!byId("beside")) {
    const add = (area) => choose({beside: [...new Set([...choice.beside, area])]});
    view.querySelector(".switches").append(placeSearch("beside", tr("Add a place to compare"), () => null, add).field);
  }
  const rows = comparedRows();
  const isReady = rows.length > 1;
  const columns = rows.length ? comparedColumns(rows) : [];
  const scaled = (figure, scale) => (figure ? csvFigure(figure).map((value) => value * scale) : [NaN, NaN, NaN]);
  const note = !isReady ? tr("Add places to see them side by side, with their difference from the first.") : [
    chosenWords(PLACE), ". ",
    data.replicates > 1 ? tr("Small figures and bands are 90% intervals. Differences are worked out within each run.") : "",
    noIntervals(rows.map(({main}) => ({figure: main}))),
    choice.beside.some((area) => !comparedAreas().includes(area)) ? ` ${tr("Only {n} places fit. Remove one to see the next.", {n: MOST_COMPARED})}` : "",
  ];
  const body = frame("comparison", tr("Places side by side"), note, () => [
    [axisTitle(PLACE), TITLES.before, ...columns.flatMap(({title}) => [title, `${title}: 5%`, `${title}: 95%`])],
    ...rows.map((row) => [row.area.name, row.before.mean, ...columns.flatMap(({name, scale}) => scaled(row[name], scale))]),
  ]);
  for (const button of view.querySelectorAll("header button")) button.hidden = !isReady;
  if (isReady) drawTrends(body, rows);
  else body.replaceChildren();
  return choice.beside.length && body.prepend(comparedTable(rows, columns));
}
