// Bars with intervals: the components of change, rankings, and the method's record.

const MOST_BARS = 10;

/** Each row has a `name` and a `figure`, and may have a `mark` to set against it and a `pick`. */
function bars(body, rows, signed, write = count) {
  const ends = rows.flatMap(({figure, mark}) => [0, figure.mean, figure.interval?.low, figure.interval?.high, mark]);
  const x = d3.scaleLinear(d3.extent(ends), [0, 100]);
  const piece = (look, from, to) => {
    const made = element("i", {class: look});
    Object.assign(made.style, {left: `${x(Math.min(from, to))}%`, width: `${Math.abs(x(to) - x(from))}%`});
    return Number.isFinite(from + to) ? made : [];
  };
  body.replaceChildren(element("div", {class: rows.length > MOST_BARS ? "bars dense" : "bars"}, rows.map(({name, figure, mark, pick, look = ""}) =>
    element("div", {class: look},
      pick ? element("button", {type: "button", class: "link", onclick: pick}, named(name)) : named(name),
      element("span", {class: "track"},
        piece("origin", 0, 0),
        piece(figure.mean < 0 ? "bar loss" : "bar", 0, figure.mean),
        span(figure) ? piece("whisker", figure.interval.low, figure.interval.high) : [],
        piece("mark", mark, mark)),
      element("span", {class: "value"}, write(figure, signed), element("small", {}, span(figure, signed)))))));
}

function drawComponents() {
  const {dataset, selection, time} = choice;
  const parts = [
    [tr("Births"), {births: 1}],
    [tr("Deaths"), {deaths: -1}],
    ...(data.isForecast ? [[tr("Net migration"), {arrivals: 1, exits: -1}]] : [[tr("Arrivals"), {arrivals: 1}], [tr("Exits"), {exits: -1}]]),
    ...(data.isForecast || isWhole(PLACE) || selection[PLACE].length > 1
      ? [[tr("Net moves between places"), {moves_in: 1, moves_out: -1}]]
      : [[tr("Moves in"), {moves_in: 1}], [tr("Moves out"), {moves_out: -1}]]),
    [tr("Naturalisations"), {naturalised_in: 1, naturalised_out: -1}],
    ...data.transitions.map(name => [name, {[`${name}_in`]: 1, [`${name}_out`]: -1}]),
    [tr("Ageing in and out"), {net_ageing: 1}],
  ].map(([name, signs]) => ({name, figure: flow(dataset, selection, signs, time)}));
  const rows = parts.filter(({figure}) => figure.mean);
  if (rows.length < 2 || parts.some(({figure}) => Number.isNaN(figure.mean))) return leaveOut("components");
  const first = stock(dataset, selection, data.start).mean;
  rows.push({name: tr("All together"), figure: less(stock(dataset, selection, time), first), look: "total"});
  const away = flow(dataset, selection, {turned_away: 1}, time);
  const note = [
    rows.some(({figure}) => span(figure)) ? key("outline", tr("90% interval")) : "",
    tr("From {first} to {last}.", {first: data.times[data.start].label, last: data.times[time].label}),
    noIntervals(rows),
    away.mean ? [" ", tr("Turned away for lack of room: {n}.", {n: count(away, isEffect())})] : "",
  ];
  const body = frame("components", isEffect() ? tr("What makes up the effect") : tr("What makes up the change"), note, () =>
    [[tr("Component"), ...CSV_FIGURE], ...rows.map(({name, figure}) => [name, ...csvFigure(figure)])]);
  bars(body, rows, true);
}

/** The largest of `parts`, each a `name`, a `selection` and perhaps a `pick`. */
function ranking(id, by, parts, inOrder = false) {
  const all = parts.map((part) => {
    const found = outcome(choice.dataset, part.selection, choice.time);
    return {...part, figure: found.main, mark: isEffect() ? NaN : found.before.mean, before: found.before};
  });
  const rows = all.filter(({figure, mark}) => figure.mean || mark);
  if (rows.length < 2) return leaveOut(id);
  const shown = inOrder ? rows : d3.sort(
    d3.sort(rows, ({figure}) => -Math.abs(figure.mean)).slice(0, MOST_BARS), ({isRemainder}) => Boolean(isRemainder));
  const hidden = all.filter(({figure}) => figure.isHidden).length;
  const note = [
    key("now", data.times[choice.time].label),
    isEffect() ? [] : key("mark", data.times[data.start].label),
    shown.some(({figure}) => span(figure)) ? key("outline", tr("90% interval")) : [],
    shown.length < rows.length ? [tr("The {n} largest of {all}.", {n: shown.length, all: number(rows.length)}), " "] : "",
    noIntervals(shown),
    hidden ? tr("Hidden: {n}.", {n: number(hidden)}) : "",
  ];
  const body = frame(id, isEffect() ? tr("The effect by {keys}", {keys: by}) : tr("People by {keys}", {keys: by}), note, () => [
    [capital(by), TITLES.before, ...CSV_FIGURE],
    ...all.map(({name, before, figure}) => [name, before.mean, ...csvFigure(figure)]),
  ]);
  return bars(body, shown, isEffect());
}

function drawNationalities() {
  ranking("nationalities", axisName(NATIONALITY), choice.selection[NATIONALITY].map((at) => ({
    name: labelsOf(NATIONALITY)[at],
    selection: narrowed(choice.selection, NATIONALITY, single[NATIONALITY][at]),
    isRemainder: data.remainders.includes(at),
    pick: () => chooseMembers(NATIONALITY, [at]),
  })));
}

/** The errors of each method at the longest horizon that was tried, for each kind of cell. */
function drawRecord() {
  if (!data.record) return;
  const {rows, sentence} = data.record;
  const body = frame("record", tr("How the method did on this history"), sentence, () => [
    [tr("Method"), tr("Cells"), tr("Years ahead"), tr("Error"), tr("Share inside the 90% intervals")],
    ...rows.map(({method, cells, years, error, coverage}) => [method, cells, years, error, coverage]),
  ]);
  body.replaceChildren();
  for (const cells of new Set(rows.map((row) => row.cells))) {
    const own = rows.filter((row) => row.cells === cells);
    const years = d3.max(own, (row) => row.years);
    const tried = own.filter((row) => row.years === years);
    const held = tried.find((row) => row.coverage !== null)?.coverage;
    const holder = element("div");
    const title = trn("{level}, {n} year ahead", "{level}, {n} years ahead", years, {level: capital(cells)});
    const note = held === undefined ? "" : tr("The 90% intervals held {n}% of the outcomes.", {n: number(100 * held)});
    body.append(element("div", {}, element("h3", {}, title), holder, element("p", {class: "note"}, note)));
    const errors = tried.map(({method, error, isOurs}) => ({name: method, figure: {mean: error}, look: isOurs ? "ours" : "rival"}));
    bars(holder, errors, false, ({mean}) => percent(mean, false));
  }
}
