// The bar in which the reader chooses. Each control gives a function that shows the choice in it.

const MOST_OFFERS = 60;
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("ß", "ss");
const field = (title, ...parts) => element("div", {class: "field"}, element("span", {"aria-hidden": "true"}, title), ...parts);

function dropdown(attributes, options, onChange) {
  const select = element("select", attributes, options.map(([value, text]) => element("option", {value}, text)));
  select.onchange = () => onChange(select.value);
  return select;
}

/** A box in which to search for a place. It shows `chosen()`, and calls `onTake` with an area. */
function placeSearch(id, title, chosen, onTake) {
  const texts = areas.map((area) => plain(`${area.name} ${area.label} ${area.detail ?? ""}`));
  const list = element("ul", {id: `${id}-offers`, class: "offers", role: "listbox", "aria-label": tr("Places"), tabindex: -1, hidden: true});
  const input = element("input", {
    id, role: "combobox", "aria-label": title, "aria-controls": list.id, "aria-expanded": "false",
    "aria-autocomplete": "list", placeholder: tr("Search places"), autocomplete: "off",
  });
  let [offers, active] = [[], 0];

  function close() {
    list.hidden = true;
    input.value = chosen()?.name ?? "";
    input.setAttribute("aria-expanded", false);
    input.removeAttribute("aria-activedescendant");
  }
  function take(area) {
    onTake(area);
    close();
    input.select();
  }
  /** Leaving the box takes a place that the typed text names beyond doubt. */
  function leave() {
    const typed = plain(input.value).trim();
    const isMeant = !list.hidden && typed && offers.length && (offers.length === 1 || plain(offers[active].name) === typed);
    if (isMeant && offers[active] !== chosen()) onTake(offers[active]);
    close();
  }
  function point(at) {
    active = (at + offers.length) % offers.length;
    offers.forEach((_, each) => list.children[each].setAttribute("aria-selected", each === active));
    list.children[active].scrollIntoView({block: "nearest"});
    input.setAttribute("aria-activedescendant", `${id}-${active}`);
  }
  function offer(typed) {
    const [whole, words] = [plain(typed).trim(), plain(typed).split(/\s+/)];
    const found = areas.filter((_, at) => words.every((word) => texts[at].includes(word)));
    const rank = ({name}) => (plain(name) === whole ? 0 : plain(name).startsWith(whole) ? 1 : 2);
    offers = (whole ? d3.sort(found, rank) : found).slice(0, MOST_OFFERS);
    const rest = found.length ? tr("Type to find the other {n}", {n: number(found.length - offers.length)}) : tr("No place matches");
    list.replaceChildren(
      ...offers.map((area, at) => element("li", {id: `${id}-${at}`, role: "option", onclick: () => take(area)},
        named(area.name), element("small", {}, area.detail ?? ""))),
      ...(found.length && found.length === offers.length ? [] : [element("li", {class: "rest", role: "option", "aria-disabled": "true"}, rest)]));
    list.hidden = false;
    input.setAttribute("aria-expanded", true);
    if (offers.length) point(Math.max(whole ? 0 : offers.indexOf(chosen()), 0));
  }

  list.onmousedown = (event) => event.preventDefault();
  input.onfocus = () => input.select();
  input.onclick = () => list.hidden && (input.select(), offer(""));
  input.oninput = () => offer(input.value);
  input.onblur = leave;
  input.onkeydown = (event) => {
    const step = {ArrowDown: 1, ArrowUp: -1}[event.key];
    if (step && list.hidden) offer("");
    else if (step && offers.length) point(active + step);
    else if (event.key === "Enter" && !list.hidden && offers.length) take(offers[active]);
    else if (event.key === "Escape") close();
    if (step) event.preventDefault();
  };
  const made = field(title, input, list);
  made.classList.add("wide");
  return {field: made, close};
}

function placeControl(bar) {
  const search = placeSearch("place", axisTitle(PLACE), () => choice.area, (area) => choose({area}));
  bar.append(search.field);
  return search.close;
}

/** Browsers match typed digits as text, so that 11 would give 10. This finds the age's cohort. */
function typeAges(select) {
  let [digits, typedAt] = ["", 0];
  select.onkeydown = (event) => {
    if (!/^[0-9]$/.test(event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    [digits, typedAt] = [(event.timeStamp - typedAt < 1500 ? digits : "") + event.key, event.timeStamp];
    select.value = Math.max(data.ages.findLastIndex(([first]) => first <= +digits), 0);
    select.onchange();
  };
  select.addEventListener("blur", () => (digits = ""));
}

function ageControl(bar) {
  // On the way to 14 comes 1, which pushes the other end down. It returns when there is room again.
  let meant = [];
  let made = null;
  const titles = data.ages ? [tr("Age from"), tr("Age to")] : [tr("Cohort from"), tr("Cohort to")];
  const ends = ["from", "to"].map((end, side) => {
    const text = (at) => (data.ages ? `${data.ages[at][side] ?? tr("oldest")}` : labelsOf(COHORT)[at]);
    const select = dropdown({id: `age-${end}`, "aria-label": titles[side]}, everybody[COHORT].map((at) => [at, text(at)]), (value) => {
      meant[side] = +value;
      made = meant[0] <= meant[1] ? d3.range(meant[0], meant[1] + 1) : [+value];
      chooseMembers(COHORT, made, true);
    });
    select.onblur = () => (meant = ends.map((each) => +each.value));
    if (data.ages) typeAges(select);
    return select;
  });
  bar.append(field(axisTitle(COHORT), element("div", {class: "pair"}, ends[0], tr("to"), ends[1])));
  return () => {
    const members = choice.selection[COHORT];
    if (members !== made) meant = [members[0], members.at(-1)];
    ends.forEach((end, side) => (end.value = members.at(-side)));
  };
}

function labelControl(bar, axis) {
  const [title, labels] = [axisTitle(axis), labelsOf(axis)];
  const ticked = () => chooseMembers(axis, everybody[axis].filter((at) => boxes[at].checked), true);
  const boxes = labels.map(() => element("input", {type: "checkbox", onchange: ticked}));
  const all = element("input", {type: "checkbox", onchange: () => chooseMembers(axis, [], true)});
  const summary = element("summary");
  const menu = element("details", {class: "menu", id: `menu-${axis}`}, summary,
    element("div", {role: "group", "aria-label": title},
      element("label", {}, all, tr("All")), boxes.map((box, at) => element("label", {}, box, named(labels[at])))));
  menu.onkeydown = (event) => {
    if (event.key !== "Escape") return;
    menu.open = false;
    summary.focus();
  };
  for (const type of ["pointerdown", "focusin"]) {
    addEventListener(type, (event) => menu.contains(event.target) || (menu.open = false));
  }
  bar.append(field(title, menu));
  return () => {
    const members = isWhole(axis) ? [] : choice.selection[axis];
    boxes.forEach((box, at) => (box.checked = members.includes(at)));
    all.checked = !members.length;
    summary.textContent = members.length > 2 ? tr("{n} chosen", {n: members.length}) : members.map((at) => labels[at]).join(", ") || tr("All");
    summary.setAttribute("aria-label", `${title}: ${summary.textContent}`);
  };
}

function yearControl(bar) {
  const options = data.years.map((at) => [at, data.times[at].short]);
  const select = dropdown({id: "year", "aria-label": axisTitle(YEAR)}, options, (value) => choose({time: +value}, true));
  bar.append(field(axisTitle(YEAR), select));
  return () => (select.value = choice.time);
}

function variantControl(bar) {
  const options = data.variants.map((name, at) => [at, name]);
  const select = dropdown({id: "variant", "aria-label": tr("Variant")}, options, (value) => choose({variant: +value}, true));
  bar.append(field(tr("Variant"), select));
  return () => (select.value = choice.variant);
}

/** Buttons of which one is pressed. They are made once, so that they keep the keyboard's focus. */
function switches(holder, titles, pressed, onPress) {
  if (holder.children.length !== titles.length) holder.replaceChildren(...titles.map(() => element("button", {type: "button"})));
  [...holder.children].forEach((button, at) => {
    button.textContent = titles[at];
    button.setAttribute("aria-pressed", at === pressed);
    button.onclick = () => onPress(at);
  });
}

function makeControls() {
  const bar = byId("controls");
  const splits = (axis) => everybody[axis].length > 1;
  const shows = [
    splits(PLACE) && placeControl(bar),
    splits(COHORT) && ageControl(bar),
    ...data.axes.map((_, axis) => axis !== PLACE && axis !== COHORT && splits(axis) && labelControl(bar, axis)),
    data.years.length > 1 && yearControl(bar),
    data.variants.length > 1 && variantControl(bar),
  ].filter(Boolean);
  bar.hidden = !shows.length;
  bar.append(element("button", {id: "reset", type: "button", onclick: () => choose({...firstChoice(), dataset: choice.dataset})}, tr("Reset")));
  return () => {
    shows.forEach((show) => show());
    if (!data.comparison) return;
    const titles = [data.comparison.effect, data.comparison.run];
    switches(byId("datasets"), titles, DATASETS.indexOf(choice.dataset), (at) => choose({dataset: DATASETS[at]}));
  };
}
