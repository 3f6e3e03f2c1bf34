// The embedded counts, and the figures that follow from them. budget.py writes what this reads.
//
// A cube holds the counts of one dataset (the run, its effect or the past) with the labels of each
// axis gathered into classes. It answers for a selection that is made of whole classes.

const data = JSON.parse(document.getElementById("data").textContent);
const [PLACE, NATIONALITY, COHORT] = [0, 1, 2];
const everybody = data.axes.map((axis) => d3.range(axis.labels.length));
const single = everybody.map((members) => members.map((member) => [member]));

async function inflated(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = letters.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** Values shaped (rows, times, width), each stored as the step from the time before. */
async function unpacked(text, Type, rows, times, width) {
  const bytes = await inflated(text);
  const values = new Type(rows * times * width);
  const size = values.length;
  for (let from = bytes.length - size; from >= 0; from -= size) {
    for (let at = 0; at < size; at++) values[at] = values[at] * 256 + bytes[from + at];
  }
  for (let row = 0; row < size; row += times * width) {
    for (let at = row; at < row + times * width; at++) {
      const folded = values[at];
      values[at] = (folded & 1 ? -(folded + 1) / 2 : folded / 2) + (at < row + width ? 0 : values[at - width]);
    }
  }
  return values;
}

const groupings = data.groupings.map((codes) => {
  const sizes = [];
  for (const code of codes) sizes[code] = (sizes[code] ?? 0) + 1;
  return {codes, sizes, alone: codes.map((code) => (sizes[code] === 1 ? [code] : null)), known: new WeakMap()};
});

async function opened(cube) {
  const axes = cube.groupings.map((at) => groupings[at]);
  const cells = axes.reduce((product, axis) => product * axis.sizes.length, 1);
  const [rows, times] = [cube.measures.length * cells, cube.times.length];
  return {
    ...cube,
    axes,
    cells,
    sums: await unpacked(cube.sums, Float64Array, rows, times, 1),
    draws: cube.kept ? await unpacked(cube.draws, Int32Array, rows, times, cube.kept) : null,
    hidden: cube.hidden && (await unpacked(cube.hidden, Int8Array, cells, times, 1)),
  };
}

const cubes = [];

async function loadCubes() {
  cubes.push(...d3.sort(await Promise.all(data.cubes.map(opened)), (cube) => -cube.runs, (cube) => cube.cells));
}

const knownCubes = new Map();

/** Those that have the measures and times of `terms`: the most replicates first, then the smallest. */
function cubesOf(dataset, terms) {
  const key = terms.reduce((text, {measure, time}) => text + measure + time, dataset);
  if (!knownCubes.has(key)) {
    const has = (cube) => terms.every(({measure, time}) => cube.measures.includes(measure) && cube.times.includes(time));
    knownCubes.set(key, cubes.filter((cube) => cube.dataset === dataset && has(cube)));
  }
  return knownCubes.get(key);
}

/** The classes that make up `members`, or null if they cut through one. */
function classesOf(grouping, members) {
  if (members.length === 1) return grouping.alone[members[0]];
  if (!grouping.known.has(members)) {
    const classes = [...new Set(members.map((member) => grouping.codes[member]))];
    const isWhole = d3.sum(classes, (each) => grouping.sizes[each]) === members.length;
    grouping.known.set(members, isWhole ? classes : null);
  }
  return grouping.known.get(members);
}

/** Where each cell of the selection begins, among values by cell and time. */
function cellsOf(cube, selection) {
  let [cells, stride] = [[0], cube.times.length];
  for (let at = cube.axes.length - 1; at >= 0; at--) {
    const [classes, inner] = [classesOf(cube.axes[at], selection[at]), cells];
    cells = new Array(classes.length * inner.length);
    for (let each = 0, next = 0; each < classes.length; each++) {
      for (let cell = 0; cell < inner.length; cell++) cells[next++] = classes[each] * stride + inner[cell];
    }
    stride *= cube.axes[at].sizes.length;
  }
  return cells;
}

/** The sum of `terms`, each a measure, a time and a sign, as one cube gives it. */
class Sum {
  constructor(cube, selection, terms) {
    const times = cube.times.length;
    this.cube = cube;
    this.cells = cellsOf(cube, selection);
    this.terms = terms.map(({measure, time, sign}) => {
      const at = cube.times.indexOf(time);
      return {at, first: cube.measures.indexOf(measure) * cube.cells * times + at, sign};
    });
    this.isHidden = Boolean(cube.hidden) &&
      this.terms.some(({at}) => this.cells.some((cell) => cube.hidden[cell + at]));
  }

  mean() {
    const {cells, cube: {sums}} = this;
    let total = 0;
    for (const {first, sign} of this.terms) {
      for (let at = 0; at < cells.length; at++) total += sign * sums[first + cells[at]];
    }
    return total / this.cube.runs;
  }

  /** The sum within each replicate. A replicate is stored as its distance from the mean. */
  draws() {
    const {sums, draws, runs, kept} = this.cube;
    const totals = new Float64Array(kept);
    for (const {first, sign} of this.terms) {
      for (const cell of this.cells) {
        const [mean, from] = [Math.floor(sums[first + cell] / runs), (first + cell) * kept];
        for (let run = 0; run < kept; run++) totals[run] += sign * (mean + draws[from + run]);
      }
    }
    return totals;
  }
}

/** A mean, which is NaN where it is hidden or not in the page, and its interval on request. */
class Figure {
  constructor(dataset, selection, terms) {
    this.selection = selection;
    this.terms = terms;
    this.able = cubesOf(dataset, terms).filter((cube) => cube.axes.every((axis, at) => classesOf(axis, selection[at])));
    this.mean = this.first(this.able)?.mean() ?? NaN;
    this.isHidden = data.hiddenBelow > 0 && this.able.length > 0 && Number.isNaN(this.mean);
  }

  first(cubes) {
    for (const cube of cubes) {
      const sum = new Sum(cube, this.selection, this.terms);
      if (!sum.isHidden) return sum;
    }
    return null;
  }

  /** Its value in each of the first replicates, or null if the page holds only the mean. */
  draws() {
    return this.first(this.able.filter(({kept}) => kept).sort((a, b) => b.kept - a.kept))?.draws() ?? null;
  }

  get interval() {
    if (this.found === undefined) this.found = intervalOf(this.draws());
    return this.found;
  }
}

function intervalOf(draws) {
  if (!draws || !Number.isFinite(draws[0])) return null;
  const sorted = draws.slice().sort();
  const [low, q25, q75, high] = [0.05, 0.25, 0.75, 0.95].map((p) => d3.quantileSorted(sorted, p));
  return {low, q25, q75, high, runs: draws.length};
}

/**
 * A constant plus each figure times its weight. It is worked out within each replicate, so that
 * what moves two places alike cancels in their difference.
 */
function weightedSum(terms, constant = 0) {
  const total = (valueOf) => terms.reduce((sum, [figure, weight], at) => sum + weight * valueOf(figure, at), constant);
  return {
    mean: total((figure) => figure.mean),
    isHidden: terms.some(([figure]) => figure.isHidden),
    draws() {
      const each = terms.map(([figure]) => figure.draws());
      if (each.includes(null)) return null;
      return new Float64Array(d3.min(each, ({length}) => length)).map((_, run) => total((_, at) => each[at][run]));
    },
    get interval() {
      if (this.found === undefined) this.found = intervalOf(this.draws());
      return this.found;
    },
  };
}

/** Variants are numbered, with the main one as 0. It alone has a past, a start and an effect. */
const ofVariant = (dataset, variant) => (variant && ["run", "needs"].includes(dataset) ? `${dataset}/${variant}` : dataset);

function stock(dataset, selection, time, variant = choice.variant) {
  return new Figure(ofVariant(dataset, time > data.start && variant), selection, [{measure: "stock", time, sign: 1}]);
}

/** Flows are stored as sums from the start. `signs` is such as {arrivals: 1, exits: -1}. */
function flow(dataset, selection, signs, time, since = data.start) {
  const terms = Object.entries(signs).filter(([measure]) => data.measures.includes(measure));
  const at = (time, way) => terms.map(([measure, sign]) => ({measure, time, sign: sign * way}));
  if (!terms.length) return {mean: 0, interval: null};
  return new Figure(ofVariant(dataset, choice.variant), selection, [...at(time, 1), ...(since === data.start ? [] : at(since, -1))]);
}

/** `figure` less a number that all replicates share, such as the first count. */
function less(figure, number) {
  return {
    mean: figure.mean - number,
    isHidden: figure.isHidden,
    get interval() {
      const found = figure.interval;
      return found && Number.isFinite(number) ? {...found, low: found.low - number, high: found.high - number} : null;
    },
  };
}

function narrowed(selection, axis, members) {
  return selection.map((own, at) => (at === axis ? members : own));
}

/** What the page says of a selection: `now` is set against `before`, the start or the baseline. */
function outcome(dataset, selection, time) {
  const now = stock("run", selection, time);
  if (dataset === "run") {
    const before = stock("run", selection, data.start);
    const change = less(now, before.mean);
    return {before, now, change, main: now, share: change.mean / before.mean};
  }
  const change = stock("effect", selection, time);
  const before = {mean: now.mean - change.mean, isHidden: change.isHidden, interval: null};
  return {before, now, change, main: change, share: change.mean / before.mean};
}
