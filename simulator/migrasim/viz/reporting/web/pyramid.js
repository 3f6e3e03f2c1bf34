// People by age: the chosen year as bars, against the outline of the start.

function drawPyramid() {
  const {selection, time} = choice;
  if (everybody[COHORT].length < 2) return leaveOut("pyramid");
  const bands = [...new Set(data.bands)].map((band) => everybody[COHORT].filter((at) => data.bands[at] === band));
  if (isEffect()) {
    const parts = bands.map((members) => members.filter((at) => selection[COHORT].includes(at))).filter((members) => members.length);
    return ranking("pyramid", axisName(COHORT), parts.map((members) =>
      ({name: agesOf(members), selection: narrowed(selection, COHORT, members)})), true);
  }
  const sides = data.sexes && isWhole(data.sexes.axis)
    ? data.sexes.members.map((at, side) =>
      ({name: [tr("Male"), tr("Female")][side], sign: 2 * side - 1, selection: narrowed(selection, data.sexes.axis, [at])}))
    : [{name: tr("People"), sign: 1, selection}];
  const measured = (groups) => groups.map((members) =>
    ({members, sides: sides.map((side) => outcome("run", narrowed(side.selection, COHORT, members), time))}));
  const lacks = (rows) => rows.some((row) => row.sides.some(({now}) => Number.isNaN(now.mean)));
  let rows = measured(single[COHORT]);
  if (lacks(rows) && bands.length < rows.length) rows = measured(bands);
  const most = d3.max(rows.flatMap((row) => row.sides.flatMap(({before, now}) => [before.mean, now.mean])));
  if (!most) return leaveOut("pyramid");

  const widths = new Set(data.ages?.slice(0, -1).map(([first, last]) => last - first));
  const note = [
    key("now", data.times[time].label),
    key("outline", data.times[data.start].label),
    widths.size > 1 ? [tr("The bands differ in width."), " "] : "",
    !lacks(rows) ? "" : data.hiddenBelow ? tr("Gaps are hidden figures.") : tr("Gaps are figures that the page has no room for."),
  ];
  const title = tr("People by {keys}", {keys: axisNames(sides.length > 1 ? [COHORT, data.sexes.axis] : [COHORT])});
  const body = frame("pyramid", title, note, () => [
    [tr("Age"), tr("Sex"), TITLES.before, ...CSV_FIGURE],
    ...rows.flatMap(({members, sides: found}) => found.map(({before, now}, side) =>
      [agesOf(members, true), sides.length > 1 ? sides[side].name : "", before.mean, ...csvFigure(now)])),
  ]);
  const height = Math.min(44 + 40 * rows.length, 360);
  const [svg, width] = drawing(body, height, title);
  const left = 12 + 7 * Math.min(d3.max(rows, ({members}) => agesOf(members).length), 16);
  const x = d3.scaleLinear([sides.length > 1 ? -most : 0, most], [left, width - 26]).nice();
  const y = d3.scaleLinear([0, rows.length], [height - 26, sides.length > 1 ? 18 : 4]);
  const gap = rows.length > 40 ? 0 : 1;
  svg.append("g").attr("class", "axis grid").attr("transform", `translate(0,${y(0)})`)
    .call(d3.axisBottom(x).ticks(Math.max(width / 100, 3)).tickSize(y(rows.length) - y(0)).tickPadding(8).tickFormat((value) => tick(Math.abs(value), most)));
  const every = rows.length > 40 ? 10 : rows.length > 22 ? 2 : 1;
  svg.append("g").attr("class", "axis grid").attr("transform", `translate(${left},0)`)
    .call(d3.axisLeft(y).tickValues(d3.range(0.5, rows.length, every)).tickSize(0).tickPadding(6)
      .tickFormat((at) => agesOf(rows[Math.floor(at)].members).slice(0, 16)));

  sides.forEach(({name, sign}, side) => {
    const reach = (figure) => x(sign * (figure.mean || 0));
    svg.append("g").selectAll().data(rows).join("rect")
      .attr("class", ({members}) => `age${sign < 0 ? " left" : ""}${members.some((at) => selection[COHORT].includes(at)) ? "" : " faint"}`)
      .attr("x", (row) => Math.min(x(0), reach(row.sides[side].now)))
      .attr("width", (row) => Math.abs(reach(row.sides[side].now) - x(0)))
      .attr("y", (_, at) => y(at + 1) + gap / 2).attr("height", y(0) - y(1) - gap);
    const corners = rows.flatMap((row, at) => [at, at + 1].map((edge) => [reach(row.sides[side].before), y(edge)]));
    svg.append("path").attr("class", "line outline").attr("d", d3.line()([[x(0), y(0)], ...corners, [x(0), y(rows.length)]]));
    if (sides.length > 1) {
      svg.append("text").attr("class", "side").attr("x", x(0) + 10 * sign).attr("y", 11).attr("text-anchor", sign < 0 ? "end" : "start").text(name);
    }
  });
  const cells = rows.flatMap((row, at) => sides.map((_, side) => ({row, at, side})));
  return inspectable(svg, {
    items: () => cells,
    itemAt: ([across, down]) => cells[Math.floor(y.invert(down)) * sides.length + (sides.length > 1 && across > x(0) ? 1 : 0)],
    spotOf: ({row, at, side}) => [x(sides[side].sign * (row.sides[side].now.mean || 0)), y(at + 0.5)],
    describe: ({row, side}) => [`${sides[side].name}, ${agesOf(row.members, true)}`, outcomeLines(row.sides[side])],
  });
}

function outcomeLines({before, now, change, main, share}) {
  return [
    [TITLES.before, count(before)],
    [TITLES.now, count(now)],
    [TITLES.change, count(change, true) + (Number.isFinite(share) ? ` (${percent(share)})` : "")],
    [tr("90% interval"), span(main, isEffect())],
  ];
}
