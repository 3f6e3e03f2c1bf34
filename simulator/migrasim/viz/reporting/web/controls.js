// The bar in which the reader chooses. Each control gives a function that shows the choice in it.

const MOST_OFFERS = 60;
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("ß", "ss");
const field = (title, ...parts) => element("div", {class: "field"}, element("span", {"aria-hidden": "true"}, title), ...parts);

function dropdown(attributes, options, onChange) {
  const select = element("select", attributes, options.map(([value, text]) => element("option", {value}, text)));
  select.onchange = () => onChange(select.value);
  return select;
}

function placeControl(bar) {
  const texts = areas.map((area) => plain(`${area.name} ${area.label} ${area.detail ?? ""}`));
  const list = element("ul", {id: "offers", role: "listbox", "aria-label": "Places", tabindex: -1, hidden: true});
  const input = element("input", {
    id: "place", role: "combobox", "aria-label": "Place or region", "aria-controls": "offers",
    "aria-autocomplete": "list", placeholder: "Search places", autocomplete: "off",
  });
  let [offers, active] = [[], 0];

  function close() {
    list.hidden = true;
    input.value = choice.area.name;
    input.setAttribute("aria-expanded", false);
    input.removeAttribute("aria-activedescendant");
  }
  function take(area) {
    choose({area});
    input.select();
  }
  function point(at) {
    active = (at + offers.length) % offers.length;
    offers.forEach((_, each) => list.children[each].setAttribute("aria-selected", each === active));
    list.children[active].scrollIntoView({block: "nearest"});
    input.setAttribute("aria-activedescendant", `offer-${active}`);
  }
  function offer(typed) {
    const [whole, words] = [plain(typed).trim(), plain(typed).split(/\s+/)];
    const found = areas.filter((_, at) => words.every((word) => texts[at].includes(word)));
    const rank = ({name}) => (plain(name) === whole ? 0 : plain(name).startsWith(whole) ? 1 : 2);
    offers = (whole ? d3.sort(found, rank) : found).slice(0, MOST_OFFERS);
    const rest = found.length ? `Type to find the other ${number(found.length - offers.length)}` : "No place matches";
    list.replaceChildren(
      ...offers.map((area, at) => element("li", {id: `offer-${at}`, role: "option", onclick: () => take(area)},
        named(area.name), element("small", {}, area.detail ?? ""))),
      ...(found.length && found.length === offers.length ? [] : [element("li", {class: "rest", role: "presentation"}, rest)]));
    list.hidden = false;
    input.setAttribute("aria-expanded", true);
    if (offers.length) point(Math.max(whole ? 0 : offers.indexOf(choice.area), 0));
  }

  list.onmousedown = (event) => event.preventDefault();
  input.onfocus = () => input.select();
  input.onclick = () => list.hidden && (input.select(), offer(""));
  input.oninput = () => offer(input.value);
  input.onblur = close;
  input.onkeydown = (event) => {
    const step = {ArrowDown: 1, ArrowUp: -1}[event.key];
    if (step && list.hidden) offer("");
    else if (step && offers.length) point(active + step);
    else if (event.key === "Enter" && !list.hidden && offers.length) take(offers[active]);
    else if (event.key === "Escape") close();
    if (step) event.preventDefault();
  };
  bar.append(field("Place", input, list));
  input.parentNode.classList.add("wide");
  return close;
}

function ageControl(bar) {
  const ends = ["from", "to"].map((end, side) => {
    const text = (at) => (data.ages ? `${data.ages[at][side] ?? "oldest"}` : labelsOf(COHORT)[at]);
    const attributes = {id: `age-${end}`, "aria-label": `${data.ages ? "Age" : "Cohort"} ${end}`};
    return dropdown(attributes, everybody[COHORT].map((at) => [at, text(at)]), (value) => {
      const [from, to] = ends.map((each) => +each.value);
      chooseMembers(COHORT, from <= to ? d3.range(from, to + 1) : [+value]);
    });
  });
  bar.append(field(data.ages ? "Age" : "Cohort", element("div", {class: "pair"}, ends[0], "to", ends[1])));
  return () => ends.forEach((end, side) => (end.value = choice.selection[COHORT].at(-side)));
}

function labelControl(bar, axis) {
  const {key, labels} = data.axes[axis];
  const ticked = () => chooseMembers(axis, everybody[axis].filter((at) => boxes[at].checked));
  const boxes = labels.map(() => element("input", {type: "checkbox", onchange: ticked}));
  const all = element("input", {type: "checkbox", onchange: () => chooseMembers(axis, [])});
  const summary = element("summary");
  const menu = element("details", {class: "menu", id: `menu-${axis}`}, summary,
    element("div", {role: "group", "aria-label": capital(key)},
      element("label", {}, all, "All"), boxes.map((box, at) => element("label", {}, box, named(labels[at])))));
  menu.onkeydown = (event) => event.key === "Escape" && ((menu.open = false), summary.focus());
  for (const type of ["pointerdown", "focusin"]) {
    addEventListener(type, (event) => menu.contains(event.target) || (menu.open = false));
  }
  bar.append(field(capital(key), menu));
  return () => {
    const members = isWhole(axis) ? [] : choice.selection[axis];
    boxes.forEach((box, at) => (box.checked = members.includes(at)));
    all.checked = !members.length;
    summary.textContent = members.length > 2 ? `${members.length} chosen` : members.map((at) => labels[at]).join(", ") || "All";
    summary.setAttribute("aria-label", `${capital(key)}: ${summary.textContent}`);
  };
}

function yearControl(bar) {
  const options = data.years.map((at) => [at, data.times[at].short]);
  const select = dropdown({id: "year", "aria-label": "Year"}, options, (value) => choose({time: +value}));
  bar.append(field("Year", select));
  return () => (select.value = choice.time);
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
  ].filter(Boolean);
  bar.hidden = !shows.length;
  bar.append(element("button", {id: "reset", type: "button", onclick: () => choose({...firstChoice(), dataset: choice.dataset})}, "Reset"));
  return () => {
    shows.forEach((show) => show());
    if (!data.comparison) return;
    const titles = [data.comparison.effect, data.comparison.run];
    switches(byId("datasets"), titles, DATASETS.indexOf(choice.dataset), (at) => choose({dataset: DATASETS[at]}));
  };
}
