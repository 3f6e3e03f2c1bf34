// The embedded counts, and the figures that follow from them. budget.py writes what this reads.
//
// A layer holds the counts of one world (the run, its effect or the past) with the labels of each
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

async function opened(layer) {
  const axes = layer.groupings.map((at) => groupings[at]);
  const cells = axes.reduce((product, axis) => product * axis.sizes.length, 1);
  const [rows, times] = [layer.measures.length * cells, layer.times.length];
  return {
    ...layer,
    axes,
    cells,
    sums: await unpacked(layer.sums, Float64Array, rows, times, 1),
    draws: layer.kept ? await unpacked(layer.draws, Int32Array, rows, times, layer.kept) : null,
    hidden: layer.hidden && (await unpacked(layer.hidden, Int8Array, cells, times, 1)),
  };
}

const layers = [];

async function loadLayers() {
  layers.push(...d3.sort(await Promise.all(data.layers.map(opened)), (layer) => -layer.runs, (layer) => layer.cells));
}

const knownLayers = new Map();

/** Those that have the measures and times of `terms`: the most replicates first, then the smallest. */
function layersOf(world, terms) {
  const key = terms.reduce((text, {measure, time}) => text + measure + time, world);
  if (!knownLayers.has(key)) {
    const has = (layer) => terms.every(({measure, time}) => layer.measures.includes(measure) && layer.times.includes(time));
    knownLayers.set(key, layers.filter((layer) => layer.world === world && has(layer)));
  }
  return knownLayers.get(key);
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
function cellsOf(layer, selection) {
  let [cells, stride] = [[0], layer.times.length];
  for (let at = layer.axes.length - 1; at >= 0; at--) {
    const [classes, inner] = [classesOf(layer.axes[at], selection[at]), cells];
    cells = new Array(classes.length * inner.length);
    for (let each = 0, next = 0; each < classes.length; each++) {
      for (let cell = 0; cell < inner.length; cell++) cells[next++] = classes[each] * stride + inner[cell];
    }
    stride *= layer.axes[at].sizes.length;
  }
  return cells;
}

/** The sum of `terms`, each a measure, a time and a sign, as one layer gives it. */
class Sum {
  constructor(layer, selection, terms) {
    const times = layer.times.length;
    this.layer = layer;
    this.cells = cellsOf(layer, selection);
    this.terms = terms.map(({measure, time, sign}) => {
      const at = layer.times.indexOf(time);
      return {at, first: layer.measures.indexOf(measure) * layer.cells * times + at, sign};
    });
    this.isHidden = Boolean(layer.hidden) &&
      this.terms.some(({at}) => this.cells.some((cell) => layer.hidden[cell + at]));
  }

  mean() {
    const {cells, layer: {sums}} = this;
    let total = 0;
    for (const {first, sign} of this.terms) {
      for (let at = 0; at < cells.length; at++) total += sign * sums[first + cells[at]];
    }
    return total / this.layer.runs;
  }

  /** The sum within each replicate. A replicate is stored as its distance from the mean. */
  draws() {
    const {sums, draws, runs, kept} = this.layer;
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
  constructor(world, selection, terms) {
    this.selection = selection;
    this.terms = terms;
    this.able = layersOf(world, terms).filter((layer) => layer.axes.every((axis, at) => classesOf(axis, selection[at])));
    this.mean = this.first(this.able)?.mean() ?? NaN;
    this.isHidden = data.hiddenBelow > 0 && this.able.length > 0 && Number.isNaN(this.mean);
  }

  first(layers) {
    for (const layer of layers) {
      const sum = new Sum(layer, this.selection, this.terms);
      if (!sum.isHidden) return sum;
    }
    return null;
  }

  get interval() {
    if (this.found === undefined) {
      const draws = this.first(this.able.filter(({kept}) => kept).sort((a, b) => b.kept - a.kept))?.draws().sort();
      const [low, q25, q75, high] = draws ? [0.05, 0.25, 0.75, 0.95].map((p) => d3.quantileSorted(draws, p)) : [];
      this.found = draws ? {low, q25, q75, high, runs: draws.length} : null;
    }
    return this.found;
  }
}

function stock(world, selection, time) {
  return new Figure(world, selection, [{measure: "stock", time, sign: 1}]);
}

/** Flows are stored as sums from the start. `signs` is such as {arrivals: 1, exits: -1}. */
function flow(world, selection, signs, time, since = data.start) {
  const terms = Object.entries(signs).filter(([measure]) => data.measures.includes(measure));
  const at = (time, way) => terms.map(([measure, sign]) => ({measure, time, sign: sign * way}));
  if (!terms.length) return {mean: 0, interval: null};
  return new Figure(world, selection, [...at(time, 1), ...(since === data.start ? [] : at(since, -1))]);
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
function outcome(world, selection, time) {
  const now = stock("run", selection, time);
  if (world === "run") {
    const before = stock("run", selection, data.start);
    const change = less(now, before.mean);
    return {before, now, change, main: now, share: change.mean / before.mean};
  }
  const change = stock("effect", selection, time);
  const before = {mean: now.mean - change.mean, isHidden: change.isHidden, interval: null};
  return {before, now, change, main: change, share: change.mean / before.mean};
}
