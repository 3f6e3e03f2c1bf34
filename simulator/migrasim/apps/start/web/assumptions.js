// The table of assumptions, and the charts of what they lead to. The rows live as JSON in the
// form's field `assumptions`, so that they outlast a reload.
import { chart, lookOf, written } from "./charts.js";
import { element, prose } from "./parts.js";

const $ = (selector) => document.querySelector(selector);
const field = $("[name=assumptions]");
let columns = ["fertility", "life_expectancy_female", "life_expectancy_male", "net_migration"];
let [rows, titles, drawn] = [[], {}, ""];
let onChange;

/** `changed` is called with the name of the variant whose row was changed. */
export function setUpAssumptions(columnTitles, changed) {
  [titles, onChange] = [columnTitles, changed];
  rows = JSON.parse(field.value || "[]");
  if (!rows.length) rows.push({ variant: "main" });
  $("#add-year").onclick = () => addRow({ variant: rows.at(-1)?.variant ?? "main" }, "year");
  $("#add-variant").onclick = () => addRow({ variant: "", year: rows.at(-1)?.year ?? "" }, "variant");
  drawRows();
}

function addRow(row, focus) {
  rows.push(row);
  drawRows();
  $(`#stated > :last-child [data-key=${focus}]`).focus();
}

function store(row) {
  field.value = JSON.stringify(rows);
  onChange(row.variant?.trim() || "main");
}

function drawRows() {
  // A column that the counts cannot support stays for as long as it holds a value to be removed.
  const keys = Object.keys(titles).filter((key, at) => at < 2 || columns.includes(key) || rows.some((row) => row[key]));
  $("#stated").style.setProperty("--columns", keys.length - 2);
  $("#stated").replaceChildren(...rows.map((row, at) => {
    const cells = keys.map((key) => {
      const input = element("input", { value: row[key] ?? "", autocomplete: "off", maxLength: 60, placeholder: key === "variant" ? "main" : "" });
      if (key !== "variant" && key !== "net_migration") input.inputMode = "decimal";
      input.dataset.key = key;
      input.oninput = () => {
        row[key] = input.value;
        store(row);
      };
      // Enter would start the whole run.
      input.onkeydown = (event) => void (event.key === "Enter" && event.preventDefault());
      return element("label", {}, element("span", {}, titles[key]), input);
    });
    const remove = element("button", { type: "button", className: "quiet", ariaLabel: `Remove row ${at + 1}` }, "×");
    remove.onclick = () => {
      rows.splice(at, 1);
      drawRows();
      store(row);
      $("#add-year").focus();
    };
    return element("div", { role: "group", ariaLabel: `Row ${at + 1}` }, ...cells, remove);
  }));
}

function takeColumns(possible) {
  if (String(possible) === String(columns)) return;
  const focused = document.activeElement;
  const row = [...$("#stated").children].findIndex((each) => each.contains(focused));
  columns = possible;
  drawRows();
  $("#stated").children[row]?.querySelector(`[data-key=${focused.dataset.key}]`)?.focus();
}

/** The earlier charts stay, dimmed, until the first variant of a change has come. */
export function drawPreview(preview, refusal) {
  const problem = refusal || preview?.problem || "";
  const variants = Object.entries(refusal ? {} : preview?.variants ?? {}).sort(([a], [b]) => (b === "main") - (a === "main"));
  if ($("#preview-problem").dataset.text !== problem) $("#preview-problem").replaceChildren(...prose(problem));
  $("#preview-problem").dataset.text = problem;
  $("#preview-stage").textContent = preview?.job && !problem ? `${preview.job.stage} …` : "";
  $("#preview").classList.toggle("stale", !variants.length);
  if (preview?.columns) takeColumns(preview.columns);
  if (!variants.length || drawn === (drawn = `${preview.key} ${variants.length} ${Boolean(preview.interval)}`)) return;
  const { past, interval, order } = preview;
  variants.sort(([a], [b]) => order.indexOf(a) - order.indexOf(b));
  const look = (name) => lookOf(order.indexOf(name));
  const lines = (column) => variants.map(([name, own]) => ({ name, look: look(name), points: own[column] }));
  const [start, ...ahead] = variants[0][1].residents;
  const band = interval ? ["low", "high"].map((edge) => [start, ...ahead.map(([year], at) => [year, interval[edge][at]])]) : [];
  band.look = look(interval?.variant);
  $("#charts").replaceChildren(
    ...columns.map((column) => chart(titles[column], column, past[column] ?? [], lines(column))),
    chart("Residents", "residents", past.residents, lines("residents"), band),
  );
  $("#outcomes-title").textContent = `Residents in ${ahead.at(-1)[0]}, in the central run`;
  $("#outcomes").replaceChildren(...lines("residents").map(({ name, look: own, points }) => element(
    "li", { className: own }, element("span", { dir: "auto" }, name), element("b", {}, written(points.at(-1)[1])),
    name === interval?.variant && element("small", {},
      `90% interval: ${written(interval.low.at(-1))} to ${written(interval.high.at(-1))}, roughly, from ${interval.replicates} simulations`),
  )));
  $("#preview").hidden = false;
}
