// The server keeps the state and sends all of it with each answer; the page only shows it.
import { element, fileCard, items, number, options, prose } from "./parts.js";

const $ = (selector) => document.querySelector(selector);
const LOST = "migrasim no longer answers. Start migrasim view again, and open its new address.";
const shockForm = $("#shock form");
let state = { files: [] };
let drawnFiles = "";
let shownKey = null;
let asker = "#run-problem"; // where the trouble of the running job belongs
let queue = Promise.resolve();
let poll;

// One request at a time, so that no old answer overtakes a newer one.
function send(path, body, problemAt) {
  return (queue = queue.then(async () => {
    const wasWorking = state.job;
    let refusal = LOST;
    try {
      state = await (await fetch(path, body === undefined ? {} : { method: "POST", body })).json();
      refusal = state.refusal;
    } catch {
      state.job = null;
    }
    const hasEnded = !state.job && (wasWorking || path === "run" || path === "shock");
    if (problemAt) $(problemAt).replaceChildren(...prose(refusal));
    if (hasEnded || (refusal && !problemAt)) $(asker).replaceChildren(...prose(refusal || state.problem));
    draw();
    return refusal;
  }));
}

const act = (action, form, problemAt) => send(action, JSON.stringify(form), problemAt);

async function whileReading(text, work) {
  $("#reading").textContent = text;
  $("#files").ariaBusy = "true";
  $("#run").disabled = true;
  $("#run-problem").textContent = "";
  const refusal = await work();
  $("#reading").textContent = "";
  $("#files").ariaBusy = "false";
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
  const { files, job, answer } = state;
  // Cards are kept while they hold, with whatever was typed or opened in them.
  if (drawnFiles !== (drawnFiles = JSON.stringify(files))) {
    $("#files").replaceChildren(...files.map((file) => fileCard(file, state.kinds, changeFiles)));
  }
  document.body.classList.toggle("has-files", files.length > 0);
  $("#run").disabled = !files.length || files.some((file) => file.faults);
  // The example would replace the visitor's own files.
  $("#example").hidden = files.length > 0;
  $("#stock-date").hidden = $("#stock-date input").disabled = !files.some((file) => file.kind === "stock");
  $("#resume").hidden = !answer;
  drawJob(job);
  if (answer && answer.key !== shownKey) drawAnswer(answer);
}

function drawJob(job) {
  clearTimeout(poll);
  if (!job) return $("#working").close();
  if (!$("#working").open) $("#working").showModal();
  $("#stage").textContent = `${job.stage} …`;
  if (job.total) Object.assign($("progress"), { max: job.total, value: job.done });
  else $("progress").removeAttribute("value");
  const first = job.done === 0 ? " The first run after installing takes half a minute longer." : "";
  $("#count").textContent = job.total ? `${number(job.done)} of ${number(job.total)} simulations.${first}` : "";
  poll = setTimeout(() => send("state"), 400);
}

function drawAnswer(answer) {
  shownKey = answer.key;
  $("iframe")?.remove();
  $("#explore").append(element("iframe", { title: "The forecast", src: `explore?${shownKey}${location.hash}` }));
  $("#command").textContent = answer.command;
  $("#unhidden").hidden = !answer.suppress;
  $("#notes ul").replaceChildren(...items(answer.notices));
  $("#open-notes").textContent = `${answer.notices.length} note${answer.notices.length > 1 ? "s" : ""}`;
  $("#open-notes").hidden = !answer.notices.length;
  $("#applied ul").replaceChildren(...items(answer.shocks));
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
  show(true);
}

function show(isExploring) {
  $("#start").hidden = isExploring;
  $("#explore").hidden = !isExploring;
}

function submits(form, action, problemAt) {
  form.onsubmit = (event) => {
    event.preventDefault();
    asker = problemAt;
    if (action === "run") history.replaceState(null, "", location.pathname);
    act(action, Object.fromEntries(new FormData(form)), problemAt);
  };
}

submits($("#order"), "run", "#run-problem");
submits(shockForm, "shock", "#shock-problem");
shockForm.onchange = () => {
  const { flow, size, people } = shockForm.elements;
  people.parentElement.hidden = size.value !== "add";
  const multipliesMigration = size.value !== "add" && ["arrivals", "exits"].includes(flow.value);
  $("#caution").textContent = (multipliesMigration && state.answer?.caution) || "";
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
$("#stop").onclick = () => act("stop", {});
$("#unshock").onclick = () => act("unshock", {}, "#shock-problem");
$("#back").onclick = () => show(false);
$("#resume").onclick = () => show(true);
$("#working").oncancel = (event) => event.preventDefault();
for (const name of ["shock", "download", "notes"]) {
  $(`#open-${name}`).onclick = () => $(`#${name}`).showModal();
  $(`#${name} .close`).onclick = () => $(`#${name}`).close();
}
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    if (type === "drop" && !$("#start").hidden) upload(event.dataTransfer.files);
  });
}
send("state");
