// What the reader has chosen, in words and in the page's address.

const labelsOf = (axis) => data.axes[axis].texts ?? data.axes[axis].labels;
const [YEAR, VARIANT] = [-1, -2];
const axisName = (axis) => (axis === YEAR ? tr("year") : axis === COHORT && data.ages ? tr("age") : data.axes[axis].name);
const axisNames = (axes) => joined(axes.map(axisName)).join("");
const axisTitle = (axis) => capital(axisName(axis));
const lastYear = data.years.at(-1);
const DATASETS = data.comparison ? ["effect", "run"] : ["run"];

/** Everything that can be chosen as a place: the whole, each region and each place. */
const areas = [
  {key: "", label: "", name: everybody[PLACE].length > 1 ? tr("All places") : data.names[0], members: everybody[PLACE]},
  ...data.regions.flatMap(({key, labels, codes}) => labels.map((label, code) =>
    ({key, label, name: label, detail: key, members: everybody[PLACE].filter((at) => codes[at] === code)}))),
  ...labelsOf(PLACE).map((label, at) => ({
    key: "place",
    label,
    name: data.names[at],
    detail: data.regions.map(({labels, codes}) => labels[codes[at]]).join(" · "),
    members: single[PLACE][at],
  })),
];
const placeAreas = areas.slice(-everybody[PLACE].length);

const firstChoice = () => ({dataset: DATASETS[0], variant: 0, area: areas[0], beside: [], selection: everybody, time: lastYear});
let choice = firstChoice();

const isWhole = (axis) => choice.selection[axis].length === everybody[axis].length;
const isEffect = () => choice.dataset === "effect";

/** Such as "5–14" or "65+". Cohorts that stand for no ages keep their labels. */
function agesOf(members, inWords = false) {
  const [first, last] = [members[0], members.at(-1)];
  const [low, high] = data.ages ? [data.ages[first][0], data.ages[last][1]] : [first, last].map((at) => labelsOf(COHORT)[at]);
  if (high === null) return inWords ? tr("{age} and over", {age: low}) : `${low}+`;
  return low === high ? `${low}` : inWords || !data.ages ? tr("{low} to {high}", {low, high}) : `${low}–${high}`;
}

function listOf(axis, most) {
  const members = choice.selection[axis];
  if (members.length > most) return [tr("one of {n} chosen", {n: members.length})];
  return joined(members.map((at) => named(labelsOf(axis)[at])), tr("or"));
}

/** The choice as words that follow "people", such as " aged 5 to 14 in Linz". */
function whom(passedOver, mostListed = 4) {
  const has = (axis) => !isWhole(axis) && axis !== passedOver;
  const traits = data.axes.flatMap(({name}, axis) =>
    (axis !== PLACE && axis !== COHORT && has(axis) ? [[`${name}: `, listOf(axis, mostListed)]] : []));
  const ages = named(agesOf(choice.selection[COHORT], true));
  return [
    has(COHORT) ? [" ", data.ages ? tr("aged {ages}", {ages}) : tr("of the cohort {ages}", {ages})] : [],
    traits.length ? [" (", traits.map((each, at) => [at ? "; " : "", each]), ")"] : [],
    has(PLACE) ? [" ", tr("in {place}", {place: named(choice.area.name)})] : [],
    choice.variant && passedOver !== VARIANT ? [" ", tr("in the variant “{name}”", {name: named(data.variants[choice.variant])})] : [],
    data.part ? [" ", tr("(only {part})", {part: data.part})] : [],
  ].flat(Infinity);
}

/** For print and for downloads, where the controls are not seen. */
function chosenWords(passedOver) {
  const dataset = isEffect() ? `: ${data.comparison.effect}` : "";
  return [tr("People"), ...whom(passedOver, Infinity), dataset];
}

function addressOf({dataset, variant, area, beside, selection, time}) {
  const parts = new URLSearchParams();
  if (area.key) parts.set(area.key === "place" ? "place" : `in.${area.key}`, area.label);
  data.axes.forEach(({key, labels}, axis) => {
    const members = selection[axis];
    if (axis === PLACE || members.length === labels.length) return;
    if (axis === COHORT) {
      parts.set("from", labels[members[0]]);
      parts.set("to", labels[members.at(-1)]);
    } else {
      for (const at of members) parts.append(axis === NATIONALITY ? key : `with.${key}`, labels[at]);
    }
  });
  for (const {key, label} of beside) parts.append("beside", `${key}=${label}`);
  if (time !== lastYear) parts.set("date", data.times[time].date);
  if (dataset !== DATASETS[0]) parts.set("view", dataset);
  if (variant) parts.set("variant", data.variantKeys[variant]);
  return parts.toString();
}

/** What the address does not name, or names wrongly, is not narrowed. */
function choiceAt(address) {
  const parts = new URLSearchParams(address.replace(/^#/, ""));
  const area = areas.find(({key, label}) =>
    key && parts.get(key === "place" ? "place" : `in.${key}`) === label) ?? areas[0];
  const selection = data.axes.map(({key, labels}, axis) => {
    if (axis === PLACE) return area.members;
    const [from, to] = ["from", "to"].map((name) => labels.indexOf(parts.get(name)));
    const given = parts.getAll(axis === NATIONALITY ? key : `with.${key}`);
    const members = everybody[axis].filter((at) =>
      (axis === COHORT ? at >= from && (to < 0 || at <= to) : given.includes(labels[at])));
    return members.length ? members : everybody[axis];
  });
  const time = data.years.find((at) => data.times[at].date === parts.get("date")) ?? lastYear;
  const beside = parts.getAll("beside").flatMap((given) => areas.find(({key, label}) => given === `${key}=${label}`) ?? []);
  const variant = Math.max(data.variantKeys.indexOf(parts.get("variant")), 0);
  const dataset = variant ? "run" : DATASETS.find((each) => each === parts.get("view")) ?? DATASETS[0];
  return {dataset, variant, area, beside, selection, time};
}

/** Back undoes a choice, but for the small steps that `isStep` marks, such as typing an age. */
function choose(changes, isStep = false) {
  const before = addressOf(choice);
  choice = {...choice, ...changes};
  // Only the main variant has a baseline.
  if (changes.variant) choice.dataset = "run";
  if (isEffect()) choice.variant = 0;
  choice.selection = narrowed(choice.selection, PLACE, choice.area.members);
  const address = addressOf(choice);
  try {
    history[isStep || address === before ? "replaceState" : "pushState"](null, "", `#${address}`);
  } catch {
    // A notebook's frame has no address.
  }
  redraw();
}

function chooseMembers(axis, members, isStep = false) {
  choose({selection: narrowed(choice.selection, axis, members.length ? members : everybody[axis])}, isStep);
}
