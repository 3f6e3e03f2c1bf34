// The server keeps the state and sends all of it with each answer; the page only shows it.
import { drawPreview, setUpAssumptions } from "./assumptions.js";
import { element, fileCard, items, number, options, prose } from "./parts.js";

const $ = (selector) => document.querySelector(selector);
const LOST = "migrasim no longer answers. Start migrasim view again, and open its new address.";
const [runForm, shockForm] = [$("#order"), $("#shock form")];
let state = { files: [] };
let drawnFiles = "";
let shown = null; // this tab's forecast, which stays when another tab makes a newer one
let isWaiting = true; // for the first state, or for the end of this tab's job
let queue = Promise.resolve();
let poll;
let typing; // the pause after a keystroke, before the preview is asked for
let previewRefusal = "";
const REOPENED = `${location.pathname} reopened`;

// One request at a time, so that no old answer overtakes a newer one.
function send(path, body, problemAt) {
  return (queue = queue.then(async () => {
    let refusal = LOST;
    try {
      state = await (await fetch(path, body === undefined ? {} : { method: "POST", body })).json();
      refusal = state.refusal;
    } catch {
      state.job = state.preview = null;
    }
    if (path === "preview") previewRefusal = refusal;
    else if (problemAt || refusal) $(problemAt ?? jobProblem()).replaceChildren(...prose(refusal));
    if (!refusal && ["run", "shock", "unshock"].includes(path)) isWaiting = true;
    draw();
    if (isWaiting && !state.job && !refusal) drawOutcome();
    return refusal;
  }));
}

const jobProblem = () => (state.is_shock_job ? "#shock-problem" : "#run-problem");

// A job that failed or was stopped leaves the earlier forecast, which must not pass for its result.
function drawOutcome() {
  const { answer, has_failed: hasFailed, is_shock_job: isShock, problem } = state;
  isWaiting = false;
  if (answer && !(hasFailed && shown)) drawAnswer(answer);
  $(jobProblem()).replaceChildren(...prose(problem));
  $("#resume").hidden = !shown;
  show(Boolean(shown) && (isShock || !hasFailed));
  if (problem && isShock && !$("#shock").open) $("#shock").showModal();
}

// The form outlasts a reload. A new tab starts from that of the last run.
function restoreForm() {
  runForm.elements.language.append(...options(state.languages ?? []));
  fillForm(JSON.parse(sessionStorage.getItem(location.pathname)) ?? state.form ?? {});
  runForm.oninput = ({ target }) => {
    keepForm();
    if (["years", "since", "until", "standard_variants"].includes(target.name)) askForPreview();
  };
}

const keepForm = () => sessionStorage.setItem(location.pathname, JSON.stringify(formOf(runForm)));

function fillForm(saved) {
  for (const field of runForm.querySelectorAll("[name]")) {
    if (field.type === "checkbox") field.checked = Boolean(saved[field.name]);
    else field.value = saved[field.name] ?? (field.type === "hidden" ? "" : field.value);
  }
  const { assumptions, standard_variants: standard } = runForm.elements;
  $("#dates").open = [...runForm.querySelectorAll("[type=date]")].some(({ value }) => value);
  $("#assume").open = Boolean(assumptions.value) || standard.checked;
  setUpAssumptions(state.titles ?? {}, (variant) => {
    keepForm();
    askForPreview(variant);
  });
}

function askForPreview(changed = "main") {
  typing = clearTimeout(typing);
  if ($("#start").hidden || $("#of-residents").hidden || !$("#assume").open || $("#run").disabled || state.job) return;
  $("#preview").classList.add("stale");
  typing = setTimeout(() => {
    typing = null;
    act("preview", { ...formOf(runForm), changed });
  }, 300);
}

const formOf = (form) => Object.fromEntries(new FormData(form));
const act = (action, form, problemAt) => send(action, JSON.stringify(form), problemAt);

async function whileReading(text, work) {
  $("#reading").textContent = text;
  $("#files").ariaBusy = "true";
  $("#run").disabled = true;
  $("#run-problem").textContent = "";
  const refusal = await work();
  $("#reading").textContent = "";
  $("#files").ariaBusy = "false";
  // The form of a saved forecast is filled in once, and is then the visitor's to change.
  if (state.reopened && state.reopened.key !== sessionStorage.getItem(REOPENED)) {
    sessionStorage.setItem(REOPENED, state.reopened.key);
    // Its history was cut off at a date, which would leave the new count out.
    fillForm({ ...state.reopened.form, until: "" });
    keepForm();
  }
  askForPreview();
  return refusal;
}

const changeFiles = (action, form) => whileReading("Reading …", () => act(action, form, "#data-problem"));

async function upload(files) {
  const refusals = [];
  for (const file of [...files]) {
    const path = `upload?${new URLSearchParams({ name: file.name, size: file.size })}`;
    const body = file.size > state.most_bytes ? "" : file;
    const isFile = await file.slice(0, 1).arrayBuffer().then(() => true, () => false);
    if (!isFile) refusals.push(`${file.name}: This cannot be opened. Drop files, not folders.`);
    else refusals.push(await whileReading(`Reading ${file.name} …`, () => send(path, body, "#data-problem")));
  }
  $("#data-problem").textContent = refusals.filter(Boolean).join("\n");
}

function draw() {
  const { files, job } = state;
  // Cards are kept while they hold, with whatever was typed or opened in them.
  if (drawnFiles !== (drawnFiles = JSON.stringify(files))) {
    $("#files").replaceChildren(...files.map((file) => fileCard(file, state.kinds, changeFiles)));
  }
  document.body.classList.toggle("has-files", files.length > 0);
  const unread = files.filter((file) => file.faults).map((file) => file.name);
  $("#run").disabled = !files.length || unread.length > 0;
  $("#run-hint").textContent = !files.length ? "Add a file first."
    : unread.length ? `The forecast waits for ${unread.join(" and ")}. Answer what its card asks, or remove it.` : "";
  // The example would replace the visitor's own files.
  $("#example").hidden = files.length > 0;
  $("#stock-date").hidden = $("#stock-date input").disabled = !files.some((file) => file.kind === "stock");
  const has = (kind) => files.some((file) => file.kind === kind);
  $("#example-plans").hidden = !files.some((file) => file.synthetic) || has("dwellings");
  $("#previous").hidden = !state.has_previous;
  $("#previous h3").textContent = state.reopened?.name ?? "";
  $("#of-residents").hidden = !has("population");
  $("#typed").hidden = has("assumptions");
  $("#from-file").hidden = !has("assumptions");
  // Until a change has been sent, the server's preview is of the earlier figures.
  if (!typing) drawPreview($("#run").disabled ? null : state.preview, previewRefusal);
  clearTimeout(poll);
  if (job || state.preview?.job) poll = setTimeout(() => send("state"), job ? 400 : 150);
  drawJob(job);
}

function drawJob(job) {
  if (!job) return $("#working").close();
  if (!$("#working").open) $("#working").showModal();
  $("#stage").textContent = `${job.stage} …`;
  if (job.total) Object.assign($("progress"), { max: job.total, value: job.done });
  else $("progress").removeAttribute("value");
  const first = job.done === 0 ? " The first run after installing takes half a minute longer." : "";
  $("#count").textContent = job.total ? `${number(job.done)} of ${number(job.total)} simulations.${first}` : "";
}

function drawAnswer(answer) {
  shown = answer;
  $("iframe")?.remove();
  $("#explore").append(element("iframe", { title: "The forecast", src: `explore?${answer.key}${location.hash}` }));
  for (const link of document.querySelectorAll("#download a")) link.search = answer.key;
  $("#command").textContent = answer.command;
  $("#unhidden").hidden = !answer.suppress;
  $("#notes ul").replaceChildren(...items(answer.notices));
  $("#open-notes").textContent = `${answer.notices.length} note${answer.notices.length > 1 ? "s" : ""}`;
  $("#open-notes").hidden = !answer.notices.length;
  $("#applied ul").replaceChildren(...answer.shocks.map(appliedShock));
  $("#unshock").hidden = answer.shocks.length < 2;
  $("#applied").hidden = !answer.shocks.length;
  $("#open-shock").textContent = answer.shocks.length ? `Shocks (${answer.shocks.length})` : "Add a shock";
  for (const select of shockForm.querySelectorAll("select")) {
    const list = answer.lists[select.name] ?? [];
    select.replaceChildren(...options(list));
    select.parentElement.hidden = !list.length;
    if (select.name === "end" || select.name === "oldest") select.selectedIndex = list.length - 1;
  }
  shockForm.elements.size.value = "2";
  shockForm.onchange();
  $("#shock").close();
}

function appliedShock(text, number) {
  const remove = element("button", { type: "button", className: "quiet", ariaLabel: `Remove ${text}` }, "Remove");
  remove.onclick = () => actOnShown("unshock", { number });
  return element("li", {}, text, remove);
}

function show(isExploring) {
  $("#start").hidden = isExploring;
  $("#explore").hidden = !isExploring;
}

const actOnShown = (action, form, problemAt = "#shock-problem") => act(action, { ...form, key: shown.key }, problemAt);

runForm.onsubmit = (event) => {
  event.preventDefault();
  typing = clearTimeout(typing);
  history.replaceState(null, "", location.pathname);
  act("run", formOf(runForm), "#run-problem");
};
shockForm.onsubmit = (event) => {
  event.preventDefault();
  actOnShown("shock", formOf(shockForm));
};
shockForm.onchange = () => {
  const { flow, size, people } = shockForm.elements;
  people.parentElement.hidden = size.value !== "add";
  const multipliesMigration = size.value !== "add" && ["arrivals", "exits"].includes(flow.value);
  $("#caution").textContent = multipliesMigration ? shown.caution : "";
  for (const { name, parentElement: label } of shockForm.querySelectorAll("select")) {
    label.dataset.title ??= label.firstChild.textContent;
    label.firstChild.textContent = shown.titles[flow.value][name] ?? label.dataset.title;
  }
};
// The report tells its choice, which then outlasts a shock or a reload.
addEventListener("message", ({ source, data }) => {
  if (source === $("iframe")?.contentWindow && /^#/.test(data.choice)) history.replaceState(null, "", data.choice);
});
$("#choose").onclick = () => $("#picker").click();
$("#picker").onchange = ({ target }) => {
  upload(target.files);
  target.value = "";
};
$("#example").onclick = () => changeFiles("example", {});
$("#example-plans").onclick = () => changeFiles("example", { plans: true });
$("#previous button").onclick = () => changeFiles("forget", {});
$("#assume").ontoggle = () => askForPreview();
$("#stop").onclick = () => act("stop", {});
$("#unshock").onclick = () => actOnShown("unshock", {});
$("#back").onclick = () => {
  show(false);
  askForPreview();
};
$("#resume").onclick = () => show(true);
$("#working").oncancel = (event) => event.preventDefault();
for (const name of ["shock", "download", "notes"]) {
  $(`#open-${name}`).onclick = () => $(`#${name}`).showModal();
  $(`#${name} .close`).onclick = () => $(`#${name}`).close();
}
$("#open-download").addEventListener("click", () => actOnShown("check", {}, "#download-problem"));
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    if (type === "drop" && !$("#start").hidden) upload(event.dataTransfer.files);
  });
}
send("state").then(restoreForm);
