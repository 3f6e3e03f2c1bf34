// Households, the dwellings that they need, and needs such as for school places.

/** Their rates say whom they count, so of the reader's choice only the place and the variant apply. */
function needOf(need, places, time, variant) {
  const dataset = isEffect() ? "needs of effect" : ofVariant("needs", variant);
  const figure = new Figure(dataset, narrowed(everybody, PLACE, places), [{measure: `need ${need}`, time, sign: 1}]);
  return weightedSum([[figure, 1 / data.needs.parts]]);
}

function whoseNeeds() {
  return [named(choice.area.name), data.part ? [" ", tr("(only {part})", {part: data.part})] : "", isEffect() ? `: ${data.comparison.effect}` : ""];
}

function needRows(variants) {
  const inside = choice.area.members.length > 1 && data.needs.isByPlace ? choice.area.members.map((at) => placeAreas[at]) : [];
  return [
    [tr("Variant"), tr("Measure"), axisTitle(PLACE), tr("Date"), ...CSV_FIGURE],
    ...variants.flatMap(({name, variant}) => data.needs.titles.flatMap((title, need) => [choice.area, ...inside].flatMap((area) =>
      data.years.map((time) => [name, title, area.name, data.times[time].date, ...csvFigure(needOf(need, area.members, time, variant))])))),
  ];
}

function drawNeeds() {
  const {titles, isByPlace} = data.needs;
  if (!titles.length) return leaveOut("needs");
  const variants = isEffect() ? everyVariant.slice(0, 1) : everyVariant;
  const at = (need, time, variant = choice.variant) => needOf(need, choice.area.members, time, variant);
  const first = at(0, choice.time);
  const isKnown = Number.isFinite(first.mean);
  const lack = first.isHidden || !isByPlace ? tr("They are not shown for this choice, since they could give a hidden count back.")
    : tr("The page has no room for so fine a choice. Widen it.");
  const note = [isEffect() || !isKnown ? "" : variantKeys(), element("span", {class: "told"}, whoseNeeds(), ". ", !isKnown ? lack : [
    data.isCentral ? tr("Figures are of the central run, and intervals take the rates as certain.")
      : tr("Figures are means of the replicates, and intervals take the rates as certain."), " ",
    tr("They do not follow the chosen ages or groups."),
    noIntervals([{figure: first}]),
  ])];
  const body = frame("needs", tr("Households and needs"), note, () => needRows(variants));
  for (const button of byId("needs").querySelectorAll("header button")) button.hidden = !isKnown;
  return panels(body, isKnown ? titles.length : 0).forEach((panel, need) => {
    const series = variants.map((each) => ({...each, points: data.years.map((time) => ({time, figure: at(need, time, each.variant)}))}));
    if (data.years.length > 1) variantChart(panel, 190, titles[need], series, (figure) => count(figure, isEffect()));
    const now = at(need, choice.time);
    const range = span(now, isEffect());
    panel.prepend(element("h3", {}, named(titles[need])), element("p", {},
      bold(count(now, isEffect())), " ", tr("on {date}", {date: data.times[choice.time].label}), " ", range ? element("small", {}, bracketed(range)) : ""));
  });
}
