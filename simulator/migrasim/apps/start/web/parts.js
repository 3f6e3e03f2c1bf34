// Labels come from users' files, so they only ever become text nodes.
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

export const options = (pairs) => pairs.map(([value, text]) => new Option(text, value));
const code = (text) => element("code", {}, text);
// Messages put settings between backticks.
export const prose = (text, show = code) => text.split(/`([^`]+)`/).map((part, at) => (at % 2 ? show(part) : part)).filter(Boolean);
export const items = (texts, show) => texts.map((text) => element("li", {}, ...prose(text, show)));
export const number = (value) => value.toLocaleString("en", { maximumFractionDigits: 1 });

// `change` takes an action of the server and its form.
export function fileCard(file, kinds, change) {
  const read = (kind, settings) => change("read", { name: file.name, kind, settings });
  const kind = element("select", {}, ...options(Object.entries(kinds)));
  kind.value = file.kind;
  kind.onchange = () => read(kind.value, "");
  const remove = element("button", { type: "button", className: "quiet" }, "Remove");
  remove.ariaLabel = `Remove ${file.name}`;
  remove.onclick = () => change("remove", { name: file.name });
  const flag = file.synthetic && element("span", { className: "flag" }, "Synthetic");
  const answer = (settings, meant = file.kind, action = null) =>
    action ? change(action, { name: file.name }) : read(meant, settings);
  const offer = (text) =>
    Object.hasOwn(file.offers, text)
      ? element("button", { type: "button", className: "offer", onclick: () => answer(file.offers[text]) }, code(text))
      : code(text);
  const again = element("button", { type: "button", className: "quiet again" }, "Undo my answers");
  again.onclick = () => answer("");
  return element(
    "article",
    { className: "file" },
    element("header", {}, element("h3", { dir: "auto" }, file.name), flag, remove),
    file.kind && element("label", {}, "It holds", kind),
    file.columns && element("dl", { className: "columns" }, ...file.columns.map(column)),
    ...(file.sums ?? []).map((line) => element("p", { className: "sums" }, line)),
    ...(file.faults ?? []).map((each) => fault(each, answer, offer)),
    file.kind && details(file, answer, offer),
    file.settings && again,
  );
}

function column([role, headers, labels]) {
  const many = `${headers.length} columns, ${headers[0]} to ${headers.at(-1)}`;
  return element(
    "div",
    { className: role === "not used" ? "unused" : "" },
    element("dt", {}, role),
    element("dd", { dir: "auto" }, headers.length > 5 ? many : headers.join(", "), labels && element("small", {}, labels)),
  );
}

function fault({ text, choices }, answer, offer) {
  if (!choices.length) return element("p", { className: "problem", role: "alert" }, ...prose(text, offer));
  const buttons = choices.map(({ label, sum = null, settings = "", kind, action }) =>
    element(
      "button",
      { type: "button", onclick: () => answer(settings, kind, action) },
      element("span", { dir: "auto" }, label),
      sum !== null && element("small", {}, `sum ${number(sum)}`),
    ),
  );
  return element("div", { className: "question" }, element("p", {}, ...prose(text)), ...buttons);
}

function details(file, answer, offer) {
  const settings = element("input", { value: file.settings, placeholder: "sheet: 2, columns: {place: GKZ}" });
  const form = element(
    "form",
    {},
    element("label", {}, "Settings for reading", settings),
    element("button", {}, "Read again"),
  );
  form.onsubmit = (event) => {
    event.preventDefault();
    answer(settings.value);
  };
  const summary = file.columns ? "How it was read" : "Settings";
  return element(
    "details",
    { open: Boolean(file.faults?.some((each) => !each.choices.length)) },
    element("summary", {}, summary + (file.settings ? `, with ${file.settings}` : "")),
    file.columns && element("ul", {}, ...items(file.notices, offer)),
    form,
  );
}
