// Charts over time: the fan that continues the observed counts, and the flows.

const moments = data.times.map(({date}) => new Date(date));
const ahead = d3.range(data.start + 1, data.times.length);
const dateText = (date, parts) => date.toLocaleDateString(LANGUAGE === "en" ? "en-GB" : LANGUAGE, {timeZone: "UTC", ...parts});

/** The coming times that have a figure. */
function pointsOf(figureAt) {
  return ahead.map((time) => ({time, figure: figureAt(time)})).filter(({figure}) => Number.isFinite(figure.mean));
}

/**
 * Axes for `times` and `values`. `describe` gives the tip of the time that is pointed at, or with
 * `hasPeriods` of the end of that period. `pick` is called with a time that is clicked.
 */
function timeChart(body, height, description, times, values, describe, {hasPeriods = false, isShare = false, pick} = {}) {
  const [svg, width] = drawing(body, height, description);
  const [low, high] = d3.extent(values);
  const room = Math.max((high - low) * 0.04, high === low ? 1 : 0);
  const y = d3.scaleLinear([low < 0 ? low - room : Math.max(low - room, 0), high + room], [height - 26, 10]).nice(5);
  const label = (value) => (isShare ? tr("{number}%", {number: tick(100 * value)}) : tick(value, Math.max(-low, high)));
  const left = 12 + 6.5 * d3.max(y.ticks(5), (value) => label(value).length);
  const x = d3.scaleUtc(d3.extent(times, (time) => moments[time]), [left, width - 20]);
  const finest = [8, 6, 4, 3, 2].map((count) => x.ticks(count).filter((date) => !date.getUTCHours()))
    .find(({length}) => length <= width / 36) ?? [];
  const dates = finest.filter((_, at) => at % Math.ceil((finest.length * 78) / width) === 0);
  const dateTick = (date) => {
    if (dates.some((each) => each.getUTCDate() > 1)) return dateText(date, {day: "numeric", month: "short"});
    return dates.some((each) => each.getUTCMonth()) ? dateText(date, {month: "short", year: "numeric"}) : date.getUTCFullYear();
  };
  svg.append("g").attr("class", "axis grid").attr("transform", `translate(${left},0)`)
    .call(d3.axisLeft(y).ticks(5).tickSize(left + 20 - width).tickPadding(8).tickFormat(label))
    .selectAll(".tick").classed("zero", (value) => value === 0);
  svg.append("g").attr("class", "axis").attr("transform", `translate(0,${height - 26})`)
    .call(d3.axisBottom(x).tickValues(dates).tickSizeOuter(0).tickFormat(dateTick));

  const across = (time) => x(moments[time]);
  const rule = svg.append("line").attr("class", "rule").attr("y1", 10).attr("y2", height - 26).attr("opacity", 0);
  const among = hasPeriods ? times.slice(1) : times;
  inspectable(svg, {
    items: () => among,
    itemAt: ([pointed]) => (hasPeriods ? among.find((time) => across(time) >= pointed) ?? among.at(-1)
      : d3.least(among, (time) => Math.abs(across(time) - pointed))),
    spotOf: (time) => [across(time), height / 3],
    describe: (time) => {
      rule.attr("x1", across(time)).attr("x2", across(time)).attr("opacity", hasPeriods ? 0 : 1);
      return describe(time);
    },
    pick,
  });

  const path = (shape, points, look) => svg.append("path").attr("class", look).attr("d", shape(points));
  const edge = (name) => ({figure}) => y(figure.interval?.[name] ?? figure.mean);
  const isKnown = ({figure}) => Number.isFinite(figure.mean);
  return {
    svg, y, across,
    line: (points, look) => path(d3.line(({time}) => across(time), ({figure}) => y(figure.mean)).defined(isKnown), points, `line ${look}`),
    band: (points, look, low = "low", high = "high") => path(d3.area(({time, shift = 0}) => across(time) + shift, edge(low), edge(high)), points, `band ${look}`),
  };
}

const extremes = (points) => points.flatMap(({figure}) => [figure.mean, figure.interval?.low, figure.interval?.high]);
const key = (look, text) => [element("span", {class: "key"}, element("i", {class: look}), text), " "];

function drawFan() {
  const {dataset, selection} = choice;
  const at = (time) => stock(time >= data.start ? dataset : isWhole(PLACE) ? "past" : "pastOfPlaces", selection, time);
  const past = d3.range(isEffect() ? data.start : 0, data.start + 1).map((time) => ({time, figure: at(time)}));
  const seen = past.filter(({figure}) => Number.isFinite(figure.mean));
  const future = pointsOf(at);
  const points = [...seen, ...future];
  if (!future.length || new Set(extremes(points).filter(Number.isFinite)).size < 2) return leaveOut("fan");
  const fan = [...seen.filter(({time}) => time === data.start), ...future];
  const baseline = data.comparison && !isEffect() && !choice.variant
    ? fan.map(({time}) => ({time, figure: outcome("effect", selection, time).before})).filter(({figure}) => Number.isFinite(figure.mean))
    : [];
  const hasBand = future.some(({figure}) => span(figure));
  const keys = [
    seen.length > 1 ? key("observed", tr("Observed")) : [],
    key("mean", data.replicates < 2 ? tr("The run") : data.isForecast && !isEffect() ? tr("Forecast") : FIGURE_NAME),
    hasBand ? [key("inner", tr("50% interval")), key("outer", tr("90% interval"))] : [],
    baseline.length ? key("baseline", tr("Baseline")) : [],
    noIntervals(future),
    past.length > 1 && seen.length < 2 ? tr("No past counts can be shown for this choice.") : "",
  ];
  const kind = (time) => (time > data.start ? tr("simulated") : data.isForecast ? tr("observed") : tr("start"));
  const title = isEffect() ? tr("The effect over time") : tr("People over time");
  const body = frame("fan", title, keys, () => [
    [tr("Date"), tr("Kind"), ...CSV_FIGURE],
    ...points.map(({time, figure}) => [data.times[time].date, kind(time), ...csvFigure(figure)]),
  ]);
  const describe = (time) => {
    const {figure} = points.find((each) => each.time === time);
    const name = time > data.start ? FIGURE_NAME : capital(kind(time));
    return [data.times[time].label, [[name, count(figure, isEffect())], [tr("90% interval"), span(figure, isEffect())]]];
  };
  const pick = (time) => choose({time: d3.least(data.years, (year) => Math.abs(moments[year] - moments[time]))}, true);
  const height = widthOf(body) < 420 ? 270 : 440;
  const chart = timeChart(body, height, title, points.map(({time}) => time), extremes([...points, ...baseline]), describe, {pick});
  // Where only some times have intervals, a band between them would be made up.
  const stretches = future.every(({figure}) => figure.interval)
    ? [fan]
    : future.filter(({figure}) => figure.interval).map((point) => [{...point, shift: -6}, {...point, shift: 6}]);
  for (const stretch of hasBand ? stretches : []) {
    chart.band(stretch, "outer");
    chart.band(stretch, "inner", "q25", "q75");
  }
  chart.line(baseline, "baseline");
  chart.line(fan, "mean");
  chart.line(past, "observed");
  const dots = (among, look, radius) => chart.svg.append("g").selectAll().data(among).join("circle").attr("class", look)
    .attr("cx", ({time}) => chart.across(time)).attr("cy", ({figure}) => chart.y(figure.mean)).attr("r", radius);
  dots(seen, "dot observed", 2.4);
  dots(future.filter(({time}) => time === choice.time), "dot chosen", 5);
}

const FLOWS = [
  [tr("Births"), "births", {births: 1}],
  [tr("Deaths"), "deaths", {deaths: 1}],
  // A fit to counts of residents knows the balance of migration, and may have assumed the rest.
  ...(data.isForecast
    ? [[tr("Net migration"), "arrivals", {arrivals: 1, exits: -1}], [tr("Net moves between places"), "moves", {moves_in: 1, moves_out: -1}]]
    : [[tr("Arrivals"), "arrivals", {arrivals: 1}], [tr("Exits"), "exits", {exits: 1}], [tr("Moves in"), "moves", {moves_in: 1}]]),
];

/** The first and last day between two counts. */
function periodOf(since, time) {
  const dateOf = (day) => new Date(+moments[data.start] + day * 864e5).toISOString().slice(0, 10);
  return [dateOf(data.times[since].day + 1), dateOf(data.times[time].day)];
}

function drawFlows() {
  const {dataset, selection} = choice;
  const times = pointsOf((time) => flow(dataset, selection, {arrivals: 1, exits: 1, births: 1, deaths: 1, moves_in: 1}, time))
    .map(({time}) => time);
  const since = (time) => times[times.indexOf(time) - 1] ?? data.start;
  const days = (at) => data.times[times[at]].day - data.times[since(times[at])].day;
  const isYearly = times.length > 2 && days(1) > 360;
  const series = FLOWS.map(([name, look, signs]) => ({
    name,
    look,
    points: times.map((time, at) => {
      const {mean, interval} = flow(dataset, selection, signs, time, times[at - 1]);
      const years = days(at) / 365.25;
      const per = isYearly ? (Math.abs(years - 1) < 0.01 ? 1 : years) : days(at);
      return {time, figure: {mean: mean / per, interval: interval && {low: interval.low / per, high: interval.high / per}}};
    }),
  })).filter(({points}) => points.some(({figure}) => figure.mean));
  const isLevel = ({points}) => {
    const [low, high] = d3.extent(points, ({figure}) => figure.mean);
    return high - low <= Math.max(0.02 * Math.abs(high), (points[0].figure.interval?.high - points[0].figure.interval?.low) / 4 || 0);
  };
  if (times.length < 3 || series.every(isLevel)) return leaveOut("flows");
  const unit = isYearly ? tr("year") : tr("day");
  const title = isEffect() ? tr("The effect on flows per {unit}", {unit}) : tr("Flows per {unit}", {unit});
  const body = frame("flows", title, [series.map(({name, look}) => key(look, name)), noIntervals(series[0].points)], () => [
    [tr("From"), tr("Until"), tr("Flow"), tr("Per"), ...CSV_FIGURE],
    ...series.flatMap(({name, points}) => points.map(({time, figure}) =>
      [...periodOf(since(time), time), name, unit, ...csvFigure(figure)])),
  ]);
  const describe = (time) => [periodOf(since(time), time).map((date) => dateText(new Date(date), {dateStyle: "medium"})).join(" – "),
    series.map(({name, points}) => [name, count(points[times.indexOf(time)].figure, isEffect())])];
  const values = [0, ...series.flatMap(({points}) => extremes(points))];
  const chart = timeChart(body, 260, title, [data.start, ...times], values, describe, {hasPeriods: true});
  // A flow is level over its period: at the period's end alone, it would be read as the next one's.
  const steps = (points) => points.flatMap((point) => [{...point, time: since(point.time)}, point]);
  for (const {look, points} of series) chart.band(points.every(({figure}) => figure.interval) ? steps(points) : [], look);
  for (const {look, points} of series) chart.line(steps(points), look);
}
