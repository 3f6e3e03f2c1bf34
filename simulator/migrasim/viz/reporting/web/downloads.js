// A view as a CSV table or a PNG picture. A file that is passed on must still say whom it counts,
// and what is made up.

const FIGURE_NAME = data.isCentral ? tr("Central run") : tr("Mean");
const CSV_FIGURE = [FIGURE_NAME, "5%", "95%"];
const csvFigure = (figure) => [figure.mean, figure.interval?.low, figure.interval?.high];
const PICTURE_SCALE = 3;
const PICTURE_MARGIN = 16;

function save(name, blob) {
  const href = URL.createObjectURL(blob);
  element("a", {href, download: name}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Each is a title and a text. */
function captionsOf(id, isOverTime) {
  const passedOver = {map: PLACE, comparison: PLACE, pyramid: COHORT, variants: VARIANT}[id];
  const words = {record: () => "", assumed: () => "", needs: whoseNeeds}[id] ?? chosenWords;
  return [
    [tr("Choice"), element("p", {}, words(passedOver)).textContent],
    [tr("Figures for"), isOverTime || ["fan", "flows", "record", "assumed", "needs"].includes(id) ? "" : data.times[choice.time].date],
    [tr("Note"), data.synthetic ? tr("Synthetic input") : ""],
  ].filter(([, text]) => text);
}

/** Where the decimal mark is a comma, spreadsheets expect semicolons between the cells. */
function downloadTable(id, [header, ...rows]) {
  const mark = data.separators["."];
  const separator = mark === "," ? ";" : ",";
  const cell = (value) => {
    if (typeof value !== "string") return Number.isFinite(value) ? String(+value.toFixed(6)).replace(".", mark) : "";
    // A spreadsheet would compute such a label.
    const text = /^[\s']*[=+@-]/.test(value) ? `'${value}` : value;
    return ['"', "\n", "\r", separator].some((each) => text.includes(each)) ? '"' + text.replaceAll('"', '""') + '"' : text;
  };
  const captions = captionsOf(id, header[0] === axisTitle(YEAR));
  const lines = [
    [...header, ...captions.map(([title]) => title)],
    ...rows.map((row) => [...row, ...captions.map(([, text]) => text)]),
  ];
  const text = "\ufeff" + lines.map((row) => row.map(cell).join(separator) + "\n").join("");
  save(`${id}.csv`, new Blob([text], {type: "text/csv"}));
}

/** A copy of a view without its controls, and with a line on what it shows. */
function pictureOf(id) {
  const [view, copy] = [byId(id), byId(id).cloneNode(true)];
  for (const control of copy.querySelectorAll("header button, .switches, .zoom, .remove")) control.remove();
  copy.querySelector("canvas")?.replaceWith(element("img", {src: view.querySelector("canvas").toDataURL()}));
  const captions = captionsOf(id, true).map(([, text]) => text);
  copy.append(element("p", {class: "note"}, [document.title, ...captions].join(" · ")));
  const table = view.querySelector(".scroll");
  copy.style.width = `${Math.max(view.clientWidth, table?.scrollWidth ?? 0)}px`;
  return copy;
}

/** The browser draws the copy as part of an SVG image, with the page's own styles. */
async function downloadPicture(id) {
  const copy = pictureOf(id);
  document.body.append(copy);
  const [width, height] = [copy.offsetWidth, copy.offsetHeight].map((size) => size + 2 * PICTURE_MARGIN);
  const body = element("body", {style: `padding: ${PICTURE_MARGIN}px`}, byId("style").cloneNode(true), copy);
  // As wide as the window, so that the same media queries hold.
  const svg = d3.select(element("div")).append("svg").attr("width", Math.max(innerWidth, width)).attr("height", height)
    .attr("style", `width: ${Math.max(innerWidth, width)}px; height: ${height}px; font-size: ${getComputedStyle(document.documentElement).fontSize}`);
  svg.append("foreignObject").attr("width", "100%").attr("height", "100%").node().append(body);
  const image = element("img", {src: "data:image/svg+xml," + encodeURIComponent(new XMLSerializer().serializeToString(svg.node()))});
  await image.decode();
  const canvas = element("canvas", {width: width * PICTURE_SCALE, height: height * PICTURE_SCALE});
  const pen = canvas.getContext("2d");
  pen.scale(PICTURE_SCALE, PICTURE_SCALE);
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, width, height);
  pen.drawImage(image, 0, 0);
  canvas.toBlob((blob) => save(`${id}.png`, blob));
}
