// The answer to the choice, in a sentence and a few figures.

const TITLES = {
  get before() { return isEffect() ? "Baseline" : data.times[data.start].label; },
  get now() { return isEffect() ? data.comparison.run : data.times[choice.time].label; },
  get change() { return isEffect() ? "Effect" : "Change"; },
};

/** Such as "about 1,200 (90% interval: 1,100 to 1,300)", with no more digits than it warrants. */
function phrase(figure, noun = "", sign = 1) {
  const mean = sign * figure.mean;
  if (!span(figure)) return [element("b", {}, count({mean}) + noun)];
  const [low, high] = d3.sort([sign * figure.interval.low, sign * figure.interval.high]);
  const step = 10 ** Math.floor(Math.log10(Math.max(Math.min((high - low) / 5, Math.abs(mean) / 30), 1)));
  const rounded = (value) => number(Math.round(value / step) * step);
  const text = Math.abs(mean) < 10 ? count({mean}) : rounded(mean);
  return ["about ", element("b", {}, text + noun), " ", element("span", {}, `(90% interval: ${rounded(low)} to ${rounded(high)})`)];
}

const isUnclear = (change) => span(change) && change.interval.low <= 0 && change.interval.high >= 0;

function runSentence({before, now, change, share}) {
  const opening = [`By ${data.times[choice.time].label}, the number of people`, whom(), " is projected to "];
  if (Math.abs(change.mean) < 0.05) return [opening, "stay at ", phrase(now), "."];
  const [verb, other] = change.mean > 0 ? ["grow", "fall"] : ["fall", "rise"];
  const size = before.mean && Math.abs(share) >= 0.0005 ? ` by ${percent(Math.abs(share), false)},` : "";
  const isOpen = span(change) && change.interval.low < 0 && change.interval.high > 0;
  return [opening, `${verb}${size} from ${count(before)} to `, phrase(now), isOpen ? `. A ${other} is also possible.` : "."];
}

function effectSentence({change}) {
  const opening = [`${data.comparison.cause}, the number of people`, whom(), ` on ${data.times[choice.time].label} is `];
  if (!change.mean && !span(change)) return [opening, element("b", {}, "the same"), "."];
  if (isUnclear(change)) {
    return [opening, element("b", {}, "not clearly higher or lower"), " ", element("span", {}, `(90% interval: ${span(change, true)})`), "."];
  }
  return [opening, phrase(change, change.mean > 0 ? " higher" : " lower", Math.sign(change.mean)), "."];
}

/** Why the answer lacks a figure or an interval, or has one from fewer runs. */
function caveat(figure) {
  if (figure.isHidden) return `Counts under ${data.hiddenBelow} are hidden, and so are figures that could give one back. Widen the choice.`;
  if (Number.isNaN(figure.mean)) return "The page has no room for so fine a choice. Widen it.";
  if (data.replicates < 2) return "";
  if (figure.interval) {
    const {runs} = figure.interval;
    return runs < data.replicates ? `For this choice, intervals come from the first ${number(runs)} of the ${number(data.replicates)} runs.` : "";
  }
  const ages = choice.selection[COHORT];
  const bands = everybody[COHORT].filter((at) => ages.some((each) => data.bands[each] === data.bands[at]));
  const wider = [
    [COHORT, bands, `the ages ${agesOf(bands, " to ", " and over")}`],
    ...data.axes.map(({key}, axis) => [axis, everybody[axis], `every ${axis === COHORT ? "age" : key} together`]).reverse(),
  ].find(([axis, members]) => stock(choice.dataset, narrowed(choice.selection, axis, members), choice.time).interval);
  return `The page holds no interval for this choice, only its mean.${wider ? ` It has one for ${wider[2]}.` : ""}`;
}

function tile(title, figure, signed, more = "") {
  const below = [span(figure, signed), more].filter(Boolean).map((text) => element("small", {}, text));
  return element("div", {}, element("dt", {}, title), element("dd", {}, element("b", {}, count(figure, signed)), below));
}

/** Where and for whom the change is largest. */
function highlights(places, overall) {
  const lines = [];
  const inside = choice.selection[PLACE].map((at) => ({name: data.names[at], ...places[at]}));
  const ends = (inside.length > 1 ? [[1, "gain"], [-1, "loss"]] : [])
    .map(([sign, noun]) => ({sign, noun, ...d3.greatest(inside, ({change}) => sign * change.mean)}))
    .filter(({sign, change}) => change && sign * change.mean >= 1);
  // Among thousands of places, some differ by chance alone. But a loss must not be all that is told of growth.
  const hasClear = ends.some(({change}) => !isUnclear(change));
  for (const {sign, noun, name, change} of ends) {
    if (isUnclear(change) && !(hasClear && sign * overall.mean > 0)) continue;
    lines.push([`The largest ${noun} is in `, named(name), ` (${count(change, true)}${isUnclear(change) ? ", but uncertain" : ""}). `]);
  }
  const groups = choice.selection[NATIONALITY].filter((at) => !data.remainders.includes(at)).map((at) => ({
    name: labelsOf(NATIONALITY)[at],
    size: stock(choice.dataset, narrowed(choice.selection, NATIONALITY, single[NATIONALITY][at]), choice.time).mean,
  }));
  const tops = d3.sort(groups.filter(({size}) => Math.abs(size) >= 1), ({size}) => -Math.abs(size)).slice(0, 3);
  if (choice.selection[NATIONALITY].length > 3 && tops.length) {
    const parts = tops.map(({name, size}) => [named(name), ` (${number(size, isEffect())})`]);
    const opening = isEffect() ? "The effect is largest for " : tops.length > 1 ? "The main nationalities are " : "The main nationality is ";
    lines.push([opening, joined(parts), "."]);
  }
  // The largest of those that are shown need not be the largest.
  const isPartial = inside.some(({change}) => Number.isNaN(change.mean)) || groups.some(({size}) => Number.isNaN(size));
  return isPartial && lines.length ? [lines, " Hidden figures are left out of this."] : lines;
}

function drawAnswer(places) {
  const found = outcome(choice.dataset, choice.selection, choice.time);
  const {before, now, change, main, share} = found;
  const isKnown = Number.isFinite(change.mean);
  const missing = ["The number of people", whom(), main.isHidden ? " is hidden." : " is not in this page."];
  const isCutShort = whom().length !== whom(undefined, Infinity).length;
  byId("chosen").replaceChildren(...(isCutShort ? chosenWords() : []));
  byId("headline").replaceChildren(...(isKnown ? (isEffect() ? effectSentence : runSentence)(found) : missing).flat(Infinity));
  byId("highlights").replaceChildren(...(isKnown ? highlights(places, change) : []).flat(Infinity));
  byId("caveat").textContent = caveat(main);
  const tiles = [tile(TITLES.before, before), tile(TITLES.now, now), tile(TITLES.change, change, true)];
  if (Number.isFinite(share)) {
    const range = span(change, true, (value) => percent(value / before.mean));
    tiles.push(element("div", {}, element("dt", {}, isEffect() ? "Against the baseline" : "In per cent"),
      element("dd", {}, element("b", {}, percent(share)), element("small", {}, isEffect() ? "" : range))));
  }
  tiles[isEffect() ? 2 : 1].className = "main";
  byId("tiles").replaceChildren(...(isKnown ? tiles : []));
  byId("ranges").hidden = !isKnown || !span(main);
}
