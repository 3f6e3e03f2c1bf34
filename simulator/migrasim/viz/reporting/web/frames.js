// What every view shares: its frame, its drawing, and the tip that gives a chart's values.

let lastPointer = "mouse";
addEventListener("pointerdown", (event) => {
  lastPointer = event.pointerType;
  hideTip();
}, {capture: true});
const isTouch = () => lastPointer === "touch";

function showTip([x, y], title, rows) {
  const tip = byId("tip");
  const lines = rows.filter(([, text]) => text).map(([name, text]) =>
    element("div", {}, element("span", {}, name), element("span", {}, text)));
  tip.replaceChildren(element("b", {}, title), ...lines);
  tip.hidden = false;
  const {width, height} = tip.getBoundingClientRect();
  const above = y - height - 14;
  tip.style.left = `${Math.max(4, Math.min(x + 14, innerWidth - width - 20))}px`;
  tip.style.top = `${above < 4 ? y + 20 : above}px`;
}

function hideTip() {
  byId("tip").hidden = true;
  for (const rule of document.querySelectorAll(".rule")) rule.setAttribute("opacity", 0);
}

/**
 * Shows a chart's values to a mouse, a finger and the arrow keys.
 *
 * `items()` lists what can be pointed at, `itemAt(point)` finds one, `spotOf(item)` locates it and
 * `describe(item)` gives its tip's title and rows. A click or Enter calls `pick(item)`. A finger
 * cannot hover, so its first tap only shows the value; with `picksOnSecondTap` another one picks.
 */
function inspectable(svg, {items, itemAt, spotOf, describe, pick, picksOnSecondTap = false}) {
  let current;
  const pointed = (event) => itemAt(d3.pointer(event, svg.node()));
  const show = (item, point) => (item === undefined ? hideTip() : showTip(point, ...describe(item)));
  svg.attr("tabindex", 0).attr("aria-description", tr("The arrow keys go through its values."))
    .on("pointermove", (event) => event.pointerType === "touch" || show(pointed(event), [event.clientX, event.clientY]))
    .on("pointerleave", (event) => event.pointerType === "touch" || hideTip())
    .on("blur", hideTip)
    .on("click", (event) => {
      const [item, before] = [pointed(event), current];
      current = item;
      const picks = pick && item !== undefined && (!isTouch() || (picksOnSecondTap && item === before));
      if (picks) pick(item);
      else show(item, [event.clientX, event.clientY]);
    })
    .on("keydown", (event) => {
      const all = items();
      const at = all.indexOf(current);
      const next = {ArrowRight: at + 1, ArrowUp: at + 1, ArrowLeft: at - 1, ArrowDown: at - 1, Home: 0, End: Infinity}[event.key];
      if (event.key === "Escape") hideTip();
      if (event.key === "Enter" && at >= 0) pick?.(current);
      if (next === undefined || event.altKey) return;
      event.preventDefault();
      current = all[Math.max(Math.min(next, all.length - 1), 0)];
      const {x, y} = new DOMPoint(...spotOf(current)).matrixTransform(svg.node().getScreenCTM());
      show(current, [x, y]);
      byId("spoken").textContent = byId("tip").innerText;
    });
}

/** Fills the frame of a view, and gives its body. `rows` makes the table that it downloads. */
function frame(id, title, note, rows) {
  const view = byId(id);
  view.hidden = false;
  view.querySelector("h2").replaceChildren(...[title].flat(Infinity));
  view.querySelector(".note").replaceChildren(...[note].flat(Infinity));
  view.querySelector(".download").onclick = () => downloadTable(id, rows());
  const picture = view.querySelector(".picture");
  if (picture) picture.onclick = () => downloadPicture(id);
  return view.querySelector(".body");
}

function leaveOut(id) {
  byId(id).hidden = true;
}

const widths = new Map();

/** Measuring makes the browser lay the page out, so each width is measured once. */
function widthOf(body) {
  const key = `${innerWidth} ${Boolean(body.closest(".whole"))} ${body.closest(".panels")?.parentElement.parentElement.id}`;
  if (!widths.get(key)) widths.set(key, body.clientWidth);
  return widths.get(key) || 480;
}

function drawing(body, height, description) {
  const width = widthOf(body);
  body.replaceChildren();
  const svg = d3.select(body).append("svg").attr("viewBox", [0, 0, width, height]);
  return [svg.attr("role", "img").attr("aria-label", description), width];
}

/** Calls `draw`, and if that replaces what had the keyboard's focus, hands the focus on. */
function keepingFocus(draw) {
  const before = document.activeElement;
  const view = before?.closest(".view");
  draw();
  if (!view || (before.isConnected && !view.hidden)) return;
  const alike = [...view.querySelectorAll(before.localName)]
    .find((each) => before.localName === "svg" || each.textContent === before.textContent);
  (view.hidden ? byId("headline") : alike ?? view.querySelector("h2")).focus({preventScroll: true});
}

function noIntervals(rows) {
  const lacking = rows.filter(({figure}) => Number.isFinite(figure.mean) && !figure.interval).length;
  if (data.replicates < 2 || !lacking) return "";
  const hasSome = rows.some(({figure}) => figure.interval);
  return ` ${hasSome ? tr("The page holds only some of the intervals.") : tr("The page holds no intervals for this.")} `;
}
