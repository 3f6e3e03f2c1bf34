// The answer to the choice, in a sentence and a few figures.

const TITLES = {
  get before() { return isEffect() ? tr("Baseline") : data.times[data.start].label; },
  get now() { return isEffect() ? data.comparison.run : data.times[choice.time].label; },
  get change() { return isEffect() ? tr("Effect") : tr("Change"); },
};

const bold = (text) => element("b", {}, text);
const bracketed = (range) => element("span", {}, tr("(90% interval: {range})", {range}));

/** Such as "about 1,200 (90% interval: 1,100 to 1,300)", with no more digits than it warrants. */
function phrase(figure, worded = (text) => text, sign = 1) {
  const mean = sign * figure.mean;
  if (!span(figure)) return bold(worded(count({mean})));
  const [low, high] = d3.sort([sign * figure.interval.low, sign * figure.interval.high]);
  const step = 10 ** Math.floor(Math.log10(Math.max(Math.min((high - low) / 5, Math.abs(mean) / 30), 1)));
  const rounded = (value) => number(Math.round(value / step) * step);
  const text = Math.abs(mean) < 10 ? count({mean}) : rounded(mean);
  return [tr("about {number}", {number: bold(worded(text))}), " ", bracketed(span({interval: {low, high}}, false, rounded))];
}

const isUnclear = (change) => span(change) && change.interval.low <= 0 && change.interval.high >= 0;

function runSentence({before, now, change, share}) {
  const by = before.mean && Math.abs(share) >= 0.0005 ? [" ", tr("by {share},", {share: percent(Math.abs(share), false)})] : "";
  const values = {date: data.times[choice.time].label, whom: whom(), by, before: count(before), after: phrase(now)};
  if (Math.abs(change.mean) < 0.05) return [tr("By {date}, the number of people{whom} is projected to stay at {after}.", values)];
  const [sentence, doubt] = change.mean > 0
    ? [tr("By {date}, the number of people{whom} is projected to grow{by} from {before} to {after}.", values), tr("A fall is also possible.")]
    : [tr("By {date}, the number of people{whom} is projected to fall{by} from {before} to {after}.", values), tr("A rise is also possible.")];
  const isOpen = span(change) && change.interval.low < 0 && change.interval.high > 0;
  return [sentence, isOpen ? ` ${doubt}` : ""];
}

function effectSentence({change}) {
  const worded = (number) => (change.mean > 0 ? tr("{number} higher", {number}) : tr("{number} lower", {number}));
  const difference = !change.mean && !span(change) ? bold(tr("the same"))
    : isUnclear(change) ? [bold(tr("not clearly higher or lower")), " ", bracketed(span(change, true))]
    : phrase(change, worded, Math.sign(change.mean));
  const values = {cause: data.comparison.cause, whom: whom(), date: data.times[choice.time].label, difference};
  return [tr("{cause}, the number of people{whom} on {date} is {difference}.", values)];
}

/** The past error at the level of the choice, and at the shortest horizon that reaches its year. */
function pastError() {
  const chosen = data.axes.filter((_, axis) => !isWhole(axis)).map(({key}) => key);
  const lacking = ({keys}) => chosen.filter((key) => !keys.includes(key)).length;
  const years = Math.round((data.times[choice.time].day + 1) / 365.25);
  const [trial] = d3.sort(data.record.trials, lacking, ({keys}) => keys.length,
    (each) => each.years < years, (each) => Math.abs(each.years - years));
  return [
    trial.verdict,
    lacking(trial) ? tr("Your choice is finer than any level that was tried, so expect a larger error.") : "",
    trial.years < years ? tr("It was not tried as far ahead as the chosen year.") : "",
  ].join(" ").trim();
}

/** Why the answer lacks a figure or an interval, or has one from fewer runs. */
function caveat(figure) {
  if (figure.isHidden) return tr("Counts under {n} are hidden, and so are figures that could give one back. Widen the choice.", {n: data.hiddenBelow});
  if (Number.isNaN(figure.mean)) return tr("The page has no room for so fine a choice. Widen it.");
  if (data.replicates < 2) return "";
  if (figure.interval) {
    const {runs} = figure.interval;
    return runs < data.replicates ? tr("For this choice, intervals come from the first {n} of the {all} runs.", {n: number(runs), all: number(data.replicates)}) : "";
  }
  const ages = choice.selection[COHORT];
  const bands = everybody[COHORT].filter((at) => ages.some((each) => data.bands[each] === data.bands[at]));
  const wider = [
    [COHORT, bands, tr("It has one for the ages {ages}.", {ages: agesOf(bands, true)})],
    ...data.axes.map((_, axis) => [axis, everybody[axis], tr("It has one for every {key} together.", {key: axisName(axis)})]).reverse(),
  ].find(([axis, members]) => stock(choice.dataset, narrowed(choice.selection, axis, members), choice.time).interval);
  const lack = data.isCentral ? tr("The page holds no interval for this choice.")
    : tr("The page holds no interval for this choice, only its mean.");
  return lack + (wider ? ` ${wider[2]}` : "");
}

function tile(title, figure, signed, more = "") {
  const below = [span(figure, signed), more].filter(Boolean).map((text) => element("small", {}, text));
  return element("div", {}, element("dt", {}, title), element("dd", {}, element("b", {}, count(figure, signed)), below));
}

/** Where and for whom the change is largest. */
function highlights(places, overall) {
  const lines = [];
  const inside = choice.selection[PLACE].map((at) => ({name: data.names[at], ...places[at]}));
  const ends = (inside.length > 1 ? [1, -1] : [])
    .map((sign) => ({sign, ...d3.greatest(inside, ({change}) => sign * change.mean)}))
    .filter(({sign, change}) => change && sign * change.mean >= 1);
  // Among thousands of places, some differ by chance alone. But a loss must not be all that is told of growth.
  const hasClear = ends.some(({change}) => !isUnclear(change));
  for (const {sign, name, change} of ends) {
    if (isUnclear(change) && !(hasClear && sign * overall.mean > 0)) continue;
    const size = count(change, true);
    const values = {place: named(name), size: isUnclear(change) ? tr("{size}, but uncertain", {size}) : size};
    lines.push([sign > 0 ? tr("The largest gain is in {place} ({size}).", values) : tr("The largest loss is in {place} ({size}).", values), " "]);
  }
  const groups = choice.selection[NATIONALITY].filter((at) => !data.remainders.includes(at)).map((at) => ({
    name: labelsOf(NATIONALITY)[at],
    size: stock(choice.dataset, narrowed(choice.selection, NATIONALITY, single[NATIONALITY][at]), choice.time).mean,
  }));
  const tops = d3.sort(groups.filter(({size}) => Math.abs(size) >= 1), ({size}) => -Math.abs(size)).slice(0, 3);
  if (choice.selection[NATIONALITY].length > 3 && tops.length) {
    const parts = tops.map(({name, size}) => [named(name), ` (${number(size, isEffect())})`]);
    const values = {groups: joined(parts)};
    lines.push(isEffect() ? tr("The effect is largest for {groups}.", values)
      : trn("The main nationality is {groups}.", "The main nationalities are {groups}.", tops.length, values));
  }
  // The largest of those that are shown need not be the largest.
  const isPartial = inside.some(({change}) => Number.isNaN(change.mean)) || groups.some(({size}) => Number.isNaN(size));
  return isPartial && lines.length ? [lines, " ", tr("Hidden figures are left out of this.")] : lines;
}

function drawAnswer(places) {
  const found = outcome(choice.dataset, choice.selection, choice.time);
  const {before, now, change, main, share} = found;
  const isKnown = Number.isFinite(change.mean);
  const missing = [main.isHidden ? tr("The number of people{whom} is hidden.", {whom: whom()})
    : tr("The number of people{whom} is not in this page.", {whom: whom()})];
  const isCutShort = whom().length !== whom(undefined, Infinity).length;
  byId("chosen").replaceChildren(...(isCutShort ? chosenWords() : []));
  byId("headline").replaceChildren(...(isKnown ? (isEffect() ? effectSentence : runSentence)(found) : missing).flat(Infinity));
  byId("highlights").replaceChildren(...(isKnown ? highlights(places, change) : []).flat(Infinity));
  byId("caveat").textContent = caveat(main);
  if (data.record) byId("verdict").textContent = pastError();
  const tiles = [tile(TITLES.before, before), tile(TITLES.now, now), tile(TITLES.change, change, true)];
  if (Number.isFinite(share)) {
    const range = span(change, true, (value) => percent(value / before.mean));
    tiles.push(element("div", {}, element("dt", {}, isEffect() ? tr("Against the baseline") : tr("In per cent")),
      element("dd", {}, element("b", {}, percent(share)), element("small", {}, isEffect() ? "" : range))));
  }
  tiles[isEffect() ? 2 : 1].className = "main";
  byId("tiles").replaceChildren(...(isKnown ? tiles : []));
  byId("ranges").hidden = !isKnown || !span(main);
}
