// The map: outlines where there are any and else circles, to zoom and to choose a place on.

const SHADES = ["#a8430a", "#eaa066", "#f1efea", "#74aed4", "#0b4f85"];
const [PALE_LOSS, PALE_GAIN] = ["#fbe6d4", "#e0edf6"];
const [MOST_LABELS, CROWD] = [40, 200];
const mapState = {shown: 0, width: 0};

function mapMeasures() {
  const measures = [
    {title: `${TITLES.change}, %`, more: tr("{measure} in per cent,", {measure: TITLES.change}), of: ({share}) => share, write: percent},
    {title: TITLES.change, of: ({change}) => change.mean, write: (value) => tick(+value.toPrecision(2))},
    {title: tr("People"), of: ({now}) => now.mean, write: (value) => tick(+value.toPrecision(2))},
  ];
  const perHead = ({change}, at) => (1000 * change.mean) / data.inhabitants[at];
  return data.inhabitants ? [...measures, {title: tr("Per 1,000"), more: tr("{measure} per 1,000 inhabitants", {measure: TITLES.change}), of: perHead, write: measures[1].write}] : measures;
}

/** Thousands of shapes are painted on a canvas, and their labels lie above it as text. */
function buildMap(body) {
  const {points, outlines, size} = data.map;
  const height = Math.round(Math.max(Math.min((widthOf(body) * size[1]) / size[0] + 50, 400), widthOf(body) < 420 ? 260 : 340));
  const [svg, width] = drawing(body, height, tr("Map of the places. The table below has the same figures."));
  const sharpness = Math.max(devicePixelRatio, 2);
  const canvas = element("canvas", {width: width * sharpness, height: height * sharpness});
  body.prepend(canvas);
  const located = everybody[PLACE].filter((at) => points[at]);
  const shapes = outlines.map((outline) => outline && new Path2D(outline));
  const fitting = ([x0, y0, x1, y1], most) => {
    const scale = Math.min((width - 70) / (x1 - x0), (height - 70) / (y1 - y0), most);
    return d3.zoomIdentity.translate(width / 2, height / 2 - 4).scale(scale).translate(-(x0 + x1) / 2, -(y0 + y1) / 2);
  };
  const home = fitting([0, 0, ...size], Infinity);
  const zoom = d3.zoom().scaleExtent([home.k, 400 * home.k]).extent([[0, 0], [width, height]])
    // The wheel and one finger are left to scroll the page.
    .filter((event) => (event.type === "wheel" ? event.ctrlKey || event.metaKey
      : event.touches ? event.touches.length > 1 || mapState.view.k > home.k : !event.button))
    .on("zoom", ({transform}) => ((mapState.view = transform), paintMap()));
  svg.call(zoom).on("pointermove.cursor", (event) => svg.classed("over", placeAt(d3.pointer(event, svg.node())) !== undefined));
  inspectable(svg, {
    items: () => mapState.bySize.filter((at) => mapState.inside.has(at)),
    itemAt: placeAt,
    spotOf: (at) => mapState.view.apply(points[at]),
    describe: (at) => [data.names[at], outcomeLines(mapState.places[at])],
    pick: (at) => {
      // The map stays where the reader has put it.
      mapState.area = choice.area === placeAreas[at] ? areas[0] : placeAreas[at];
      choose({area: mapState.area});
    },
    picksOnSecondTap: true,
  });
  const button = (text, label, act) => element("button", {type: "button", "aria-label": label, title: label, onclick: act}, text);
  body.append(element("div", {class: "zoom"},
    button("+", tr("Zoom in"), () => svg.call(zoom.scaleBy, 2)),
    button("−", tr("Zoom out"), () => svg.call(zoom.scaleBy, 0.5)),
    button("⌂", tr("Show all"), () => svg.call(zoom.transform, home))));
  const [pen, labels] = [canvas.getContext("2d"), svg.append("g").attr("class", "labels")];
  Object.assign(mapState, {svg, pen, sharpness, shapes, labels, zoom, home, fitting, located, width, height, area: null});
}

/** On the screen. Circles grow more slowly than the map, so that zooming parts them. */
function radiusOf(at) {
  const {view, home, width, height, located, sizes, most} = mapState;
  const largest = Math.min(0.3 * Math.sqrt((width * height) / located.length) + 8, 24, width / 24);
  const radius = Math.max(largest * Math.sqrt(sizes[at] / most || 0), located.length > CROWD ? width / 400 : 3.5);
  return radius * (view.k / home.k) ** 0.25;
}

function placeAt([x, y]) {
  const {view, shapes, pen, bySize} = mapState;
  const gap = (at) => Math.hypot(view.applyX(data.map.points[at][0]) - x, view.applyY(data.map.points[at][1]) - y) - radiusOf(at);
  const circles = bySize.filter((at) => !shapes[at] && gap(at) < 6);
  pen.resetTransform();
  return circles.findLast((at) => gap(at) < 0) ?? d3.least(circles, gap) ??
    bySize.findLast((at) => shapes[at] && pen.isPointInPath(shapes[at], ...view.invert([x, y])));
}

function paintMap() {
  const {view, pen, sharpness, shapes, bySize, colours, inside, width, height} = mapState;
  const chosen = choice.area.key === "place" ? choice.area.members.filter((at) => data.map.points[at]) : [];
  const shapeOf = (at) => {
    if (shapes[at]) return [shapes[at]];
    pen.beginPath();
    pen.arc(...data.map.points[at], radiusOf(at) / view.k, 0, 2 * Math.PI);
    return [];
  };
  pen.setTransform(sharpness, 0, 0, sharpness, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.transform(view.k, 0, 0, view.k, view.x, view.y);
  Object.assign(pen, {lineJoin: "round", strokeStyle: "#17232e70", lineWidth: (bySize.length > CROWD ? 0.3 : 0.6) / view.k});
  for (const at of [...bySize.filter((at) => shapes[at]), ...bySize.filter((at) => !shapes[at])]) {
    pen.globalAlpha = inside.has(at) ? 1 : 0.25;
    pen.fillStyle = colours[at];
    const shape = shapeOf(at);
    pen.fill(...shape);
    pen.stroke(...shape);
  }
  Object.assign(pen, {globalAlpha: 1, strokeStyle: "#17232e", lineWidth: 2.5 / view.k});
  for (const at of chosen) pen.stroke(...shapeOf(at));
  labelMap(chosen);
}

/** The largest places first, as long as their names fit. */
function labelMap(chosen) {
  const {view, home, shapes, bySize, inside, width, height} = mapState;
  const spotOf = (at) => [...view.apply(data.map.points[at]), shapes[at] ? 0 : radiusOf(at)];
  const seen = bySize.filter((at) => {
    const [x, y] = view.apply(data.map.points[at]);
    return inside.has(at) && x > 0 && x < width && y > 0 && y < height;
  });
  const isCrowded = seen.length > CROWD;
  // Within Vienna, "Vienna Favoriten" is "Favoriten".
  const prefix = `${choice.area.name} `;
  const nameOf = (at) => (choice.area.key !== "place" && data.names[at].startsWith(prefix) ? data.names[at].slice(prefix.length) : data.names[at]);
  // Each is a middle and half a width and height.
  const taken = isCrowded ? [] : seen.map(spotOf).map(([x, y, radius]) => [x, y, 0.8 * radius, 0.8 * radius]);
  taken.push([width - 52, height - 19, 52, 18]); // the buttons
  const isFree = ([x, y, across, up]) => x > across && x < width - across && y > up && y < height - up &&
    taken.every((other) => !other[2] || Math.abs(other[0] - x) >= other[2] + across || Math.abs(other[1] - y) >= other[3] + up);
  const placed = [];
  for (const at of [...chosen, ...seen.filter((at) => !chosen.includes(at))]) {
    const [[x, y, radius], half] = [spotOf(at), 2.8 * nameOf(at).length + 1];
    const sides = radius ? [[0, radius + 7], [0, -radius - 7], [radius + half + 2, 0], [-radius - half - 2, 0]] : [[0, 0]];
    const boxes = sides.slice(0, isCrowded ? 1 : 4).map(([right, down]) => [x + right, y + down, half, isCrowded ? 13 : 6]);
    const box = boxes.find(isFree) ?? (chosen.includes(at) && boxes[0]);
    if (!box) continue;
    taken.push(box);
    placed.push({at, x: box[0], y: box[1] + 4});
    if (placed.length >= (isCrowded ? 6 * Math.min(view.k / home.k, 4) : MOST_LABELS)) break;
  }
  mapState.labels.selectAll("text").data(placed).join("text").attr("x", ({x}) => x).attr("y", ({y}) => y)
    .classed("chosen", ({at}) => chosen.includes(at)).text(({at}) => nameOf(at));
}

/** A region fills the map, and a place is shown among its nearest neighbours. */
function viewOf(area) {
  const {points} = data.map;
  let members = area.members.filter((at) => points[at]);
  if (members.length === 1) {
    const [x, y] = points[members[0]];
    members = d3.sort(mapState.located, (at) => Math.hypot(points[at][0] - x, points[at][1] - y)).slice(0, 25);
  }
  if (!members.length || members.length === mapState.located.length) return mapState.home;
  const [[x0, x1], [y0, y1]] = [0, 1].map((axis) => d3.extent(members, (at) => points[at][axis]));
  const view = mapState.fitting([x0, y0, x1, y1], 400 * mapState.home.k);
  return view.k > mapState.home.k ? view : mapState.home;
}

/** Colours for `values`, and their legend. Gains and losses part at zero. */
function shading(values, write) {
  const known = Float64Array.from(values.filter(Number.isFinite)).sort();
  // A few tiny places would otherwise take the whole scale.
  const cut = known.length > 40 ? 0.03 : 0;
  const [low, high] = [cut, 1 - cut].map((share) => d3.quantileSorted(known, share) ?? 0);
  const top = Math.max(-low, high) || 1;
  const [from, to, shades] = low < 0 && high > 0 ? [-top, top, SHADES]
    : high > 0 ? [low < high ? low : 0, high, [PALE_GAIN, ...SHADES.slice(3)]]
    : low < 0 ? [low, low < high ? high : 0, [...SHADES.slice(0, 2), PALE_LOSS]] : [-top, top, SHADES];
  const ramp = element("i");
  ramp.style.background = `linear-gradient(to right, ${shades})`;
  return [
    d3.scaleLinear(shades.map((_, at) => from + ((to - from) * at) / (shades.length - 1)), shades).clamp(true),
    element("span", {class: "ramp"}, (known[0] < from ? "≤ " : "") + write(from), ramp, (known.at(-1) > to ? "≥ " : "") + write(to)),
  ];
}

function drawMap(places) {
  if (everybody[PLACE].length < 2) return leaveOut("map");
  if (!data.map) {
    const among = choice.selection[PLACE].length > 1 ? choice.selection[PLACE] : [];
    return ranking("map", axisName(PLACE), among.map((at) => ({
      name: data.names[at],
      selection: narrowed(choice.selection, PLACE, single[PLACE][at]),
      pick: () => choose({area: placeAreas[at]}),
    })));
  }
  const measures = mapMeasures().filter(({of}) => places.some((place, at) => of(place, at) && Number.isFinite(of(place, at))));
  if (!measures.length) return leaveOut("map");
  const measure = measures[Math.min(mapState.shown, measures.length - 1)];
  const values = places.map(measure.of);
  const inside = new Set(choice.selection[PLACE].length > 1 ? choice.selection[PLACE] : everybody[PLACE]);
  const [colour, legend] = shading([...inside].map((at) => values[at]), measure.write);
  const note = [
    legend,
    tr("By {date}.", {date: data.times[choice.time].label}), " ",
    values.every(Number.isFinite) ? [] : key("none", tr("No figure")),
    data.map.outlines.every(Boolean) ? "" : isEffect() ? tr("A circle's area shows the effect.") : tr("A circle's area shows its people."),
  ];
  const body = frame("map", tr("{measure} by place", {measure: measure.more ?? measure.title}), note, () =>
    tableRows([PLACE], everybody[PLACE].map((at) => ({members: [[at]], ...places[at]}))));
  switches(byId("map").querySelector(".switches"), measures.map(({title}) => title), measures.indexOf(measure), (at) => {
    mapState.shown = at;
    drawMap(places);
  });
  if (mapState.width !== widthOf(body)) buildMap(body);
  const sizes = places.map(({main}) => Math.abs(main.mean) || 0);
  const colours = values.map((value) => (Number.isFinite(value) ? colour(value) : "#b9c0c7"));
  const bySize = mapState.located.slice().sort((a, b) => sizes[b] - sizes[a]);
  Object.assign(mapState, {places, sizes, colours, inside, bySize, most: d3.max(sizes)});
  const view = mapState.area === choice.area ? mapState.view : viewOf(choice.area);
  mapState.area = choice.area;
  return mapState.svg.call(mapState.zoom.transform, view);
}
