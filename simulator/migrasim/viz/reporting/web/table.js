// The table of the choice, by place, nationality, age or year.

const [PAGE_ROWS, MOST_ROWS] = [25, 6000];
const tableState = {by: null, column: null, isRising: false, rows: PAGE_ROWS};

/** The ways to split the choice. Each has axes, and for each axis the members of each part. */
function tableSplits() {
  const each = (axis) => choice.selection[axis].map((at) => single[axis][at]);
  const inside = (codes, axis) => [...new Set(choice.selection[axis].map((at) => codes[at]))].sort((a, b) => a - b)
    .map((code) => choice.selection[axis].filter((at) => codes[at] === code));
  const parts = (axis) => (axis === COHORT && choice.selection[axis].length > 25 ? inside(data.bands, axis) : each(axis));
  const by = (...axes) => ({title: axisNames(axes), axes, parts: axes.map(parts)});
  const splits = [
    by(PLACE), by(PLACE, NATIONALITY), by(PLACE, COHORT),
    ...data.regions.map((region) => ({title: region.key, region, axes: [PLACE], parts: [inside(region.codes, PLACE)]})),
    ...data.axes.slice(1).map((_, at) => by(at + 1)),
  ].filter(({parts}) => parts.every(({length}) => length > 1) &&
    (parts.length < 2 || parts[0].length * parts[1].length <= MOST_ROWS));
  return [...splits, {title: axisName(YEAR), axes: [YEAR], parts: [data.years.map((time) => [time])]}];
}

function partName(axis, members, region) {
  if (axis === YEAR) return data.times[members[0]].label;
  if (axis === PLACE) return region ? region.labels[region.codes[members[0]]] : data.names[members[0]];
  return axis === COHORT ? agesOf(members, true) : labelsOf(axis)[members[0]];
}

const short = (title) => (innerWidth < 600 ? title.replace(/^(\d+\.?) (\p{L}{3})\p{L}* /u, "$1\u00a0$2 ") : title);

function tableRows(axes, rows, region) {
  const hasCode = axes[0] === PLACE && !region;
  const main = isEffect() ? TITLES.change : axes[0] === YEAR ? tr("People") : TITLES.now;
  return [
    [...(hasCode ? [tr("Code")] : []), ...axes.map((axis) => region?.key ?? axisTitle(axis)), TITLES.before,
      main, "5%", "95%", isEffect() ? TITLES.now : TITLES.change],
    ...rows.map((row) => [
      ...(hasCode ? [labelsOf(PLACE)[row.members[0][0]]] : []),
      ...axes.map((axis, at) => partName(axis, row.members[at], region)),
      row.before.mean, ...csvFigure(row.main), (isEffect() ? row.now : row.change).mean,
    ]),
  ];
}

function drawTable(places) {
  const splits = tableSplits();
  const split = splits.find(({title}) => title === tableState.by) ?? splits[0];
  const {axes, parts, region} = split;
  const combinations = parts.reduce((sofar, own) => sofar.flatMap((first) => own.map((part) => [...first, part])), [[]]);
  const rows = combinations.map((members, order) => {
    const selection = axes.reduce((sofar, axis, at) => narrowed(sofar, axis, members[at]), choice.selection);
    const found = split.title === axisName(PLACE) && !region ? places[members[0][0]] : outcome(choice.dataset, selection, axes[0] === YEAR ? members[0][0] : choice.time);
    return {members, order, ...found};
  });
  const figures = (name, signed) => ({
    title: name === "now" && axes[0] === YEAR && !isEffect() ? tr("People") : TITLES[name],
    of: (row) => row[name].mean,
    write: (row) => (isEffect() || row.now.mean < 10 || row[name].isHidden ? count(row[name], signed) : number(row[name].mean, signed)),
    isMain: name === (isEffect() ? "change" : "now"),
  });
  const interval = {title: tr("90% interval"), write: ({main}) => (main.interval ? span(main, isEffect()) || count(main, isEffect()) : main.isHidden ? "" : tr("n/a"))};
  const columns = [
    ...axes.map((axis, at) => ({
      title: region ? capital(region.key) : axisTitle(axis),
      isLabel: true,
      of: (row) => (axis === PLACE ? plain(partName(axis, row.members[at], region)) : row.members[at][0]),
      write: ({members}) => {
        const name = named(partName(axis, members[at], region));
        const pick = () => choose({area: placeAreas[members[at][0]]});
        return axis === PLACE && !region ? element("button", {type: "button", class: "link", onclick: pick}, name) : name;
      },
    })),
    ...[figures("before"), figures("now"), figures("change", true)]
      .flatMap((column) => (column.isMain && data.replicates > 1 ? [column, interval] : [column])),
    {title: "%", of: ({share}) => share, write: ({share}) => percent(share)},
  ];
  const isLong = axes.length < 2 && axes[0] !== COHORT && axes[0] !== YEAR && rows.length > PAGE_ROWS;
  const sorted = columns[tableState.column] ?? (isLong && columns.find(({isMain}) => isMain));
  if (sorted?.of) {
    const sign = tableState.column !== null && tableState.isRising ? 1 : -1;
    for (const row of rows) row.rank = sorted.of(row);
    const isLast = ({rank}) => typeof rank === "number" && !Number.isFinite(rank);
    rows.sort((a, b) => isLast(a) - isLast(b) || sign * (a.rank < b.rank ? -1 : a.rank > b.rank ? 1 : 0) || a.order - b.order);
  }
  const again = (changes, focus) => {
    Object.assign(tableState, changes);
    drawTable(places);
    (byId("table").querySelector(focus) ?? byId("table").querySelector(".scroll")).focus({preventScroll: true});
  };

  const shown = rows.slice(0, tableState.rows);
  const lacks = data.replicates > 1 && shown.some(({main}) => !main.interval && !main.isHidden);
  const note = [tr("People"), whom(), axes[0] === YEAR ? "." : [", ", tr("on {date}", {date: data.times[choice.time].label}), "."],
    lacks ? [" ", tr("Where it says n/a, the page has no room for the interval. A wider choice may have one.")] : ""];
  const body = frame("table", tr("The figures"), note, () => tableRows(axes, rows, region));
  const select = dropdown({id: "rows", "aria-label": tr("Rows of the table")}, splits.map(({title}) => [title, tr("By {keys}", {keys: title})]),
    (by) => again({by, column: null, rows: PAGE_ROWS}, "#rows"));
  select.value = split.title;
  byId("table").querySelector(".switches").replaceChildren(select);
  const heads = columns.map((column, at) => {
    const isRising = column === sorted && tableState.column !== null && tableState.isRising;
    const onclick = () => again({column: at, isRising: column === sorted ? !isRising : Boolean(column.isLabel)}, `th:nth-child(${at + 1}) button`);
    return element("th", {scope: "col", class: column.isLabel ? "label" : !column.of && "span", "aria-sort": column === sorted && (isRising ? "ascending" : "descending")},
      column.of ? element("button", {type: "button", class: "link", onclick}, short(column.title)) : column.title);
  });
  const lines = shown.map((row) => element("tr", {}, columns.map(({isLabel, isMain, of, write}) =>
    element(isLabel ? "th" : "td", isLabel ? {scope: "row", class: "label"} : {class: isMain ? "main" : !of && "span"}, write(row),
      isMain && data.replicates > 1 ? element("small", {}, interval.write(row)) : []))));
  const more = element("button", {id: "more", type: "button", onclick: () => again({rows: tableState.rows * 4}, "#more")}, tr("Show more"));
  body.replaceChildren(
    element("div", {class: "scroll", tabindex: 0, role: "group", "aria-label": tr("The figures")},
      element("table", {}, element("thead", {}, element("tr", {}, heads)), element("tbody", {}, lines))),
    shown.length < rows.length ? element("p", {class: "more"}, tr("{n} of {all} rows", {n: number(shown.length), all: number(rows.length)}), more) : "");
}
