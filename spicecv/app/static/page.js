// What is shown when, and the talk with the server, which holds all of the state.
import { showAnswer } from "./answer.js";
import { byId, make, refill, say } from "./dom.js";
import { showDraft } from "./draft.js";

const POLL_MS = 150;
const ENDED = "spicecv is no longer running. Start it again with: spicecv app";
const forms = await (await fetch("forms")).json();
const ticked = new Set(JSON.parse(sessionStorage.ticked ?? "[]"));
const answers = new Map();
let draft, runs = [], awaited = [], isPolling = false, queue = Promise.resolve();

const isBusy = (run) => run.status === "waiting" || run.status === "running";
const shownRun = () => runs.find((run) => location.hash === `#result-${run.id}` && run.status === "done");

function refuse(text) {
  say(byId("refusal"), text);
  if (text) byId("refusal").scrollIntoView({ block: "nearest" });
}

// Requests go one after another, so that an option has arrived before the run that needs it.
function inTurn(task) {
  queue = queue.then(task).catch((problem) => refuse(problem instanceof TypeError ? ENDED : `${problem}`));
  return queue;
}

async function take(response, refusals = []) {
  const reply = await response.json();
  if (reply.draft) ({ draft, runs } = reply);
  if (reply.started) awaited = reply.started;
  await show();
  refuse([...refusals, reply.refusal].filter(Boolean).join(" "));
}

const act = (action, values = {}) =>
  inTurn(async () => take(await fetch(`do/${action}`, { method: "POST", body: JSON.stringify(values), keepalive: true })));

function upload(chosen) {
  const files = [...chosen].sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
  location.hash = "";
  inTurn(async () => {
    const refusals = [];
    for (const file of files) {
      const body = file.size > forms.largest_file ? null : await file.arrayBuffer().catch(() => null);
      if (body) refusals.push((await (await fetch(`files?name=${encodeURIComponent(file.name)}`, { method: "POST", body })).json()).refusal);
      else refusals.push(`${file.name}: a folder, or larger than ${forms.largest_file / 1e6} MB; drop the files themselves, or split it.`);
    }
    await take(await fetch("state"), refusals);
    focusTheQuestion();
  });
}

function focusTheQuestion() {
  const missing = draft.required.find((name) => !(name in draft.options));
  byId(missing ? `option-${missing}` : "run").focus({ preventScroll: true });
  return missing;
}

function runRow(run) {
  const isDone = run.status === "done";
  const tick = isDone && !["compare", "leff"].includes(run.job) && make("input", {
    type: "checkbox", id: `tick-${run.id}`, checked: ticked.has(run.id), "aria-label": `Compare ${run.name}`,
    onchange(event) {
      ticked[event.target.checked ? "add" : "delete"](run.id);
      sessionStorage.ticked = JSON.stringify([...ticked]);
    },
  });
  const link = make("a", { href: `#result-${run.id}`, id: `link-${run.id}`, ...(run === shownRun() && { "aria-current": "page" }) }, run.name);
  const about = isDone ? run.headline?.join(": ") : run.error ? `failed: ${run.error}` : run.status;
  return make("li", {}, tick, make("div", {}, isDone ? link : run.name, make("span", { className: "quiet" }, about)));
}

function showRuns() {
  const listed = runs.filter((run) => run.status !== "cancelled"), busy = runs.filter(isBusy);
  byId("shelf").hidden = !listed.length;
  refill(byId("runs"), [listed.map((run) => [run.id, run.status]), location.hash], () => listed.map(runRow));
  byId("comparing").hidden = byId("runs").querySelectorAll("input").length < 2;
  byId("progress").hidden = !busy.length;
  if (busy.length) byId("stage").textContent = `${busy[0].name}: ${busy[0].stage}…${busy.length > 1 ? ` (${busy.length - 1} more)` : ""}`;
  if (busy.length && !isPolling) poll();
}

async function show() {
  const run = shownRun();
  if (run && !answers.has(run.id)) answers.set(run.id, await (await fetch(`runs/${run.id}`)).json());
  byId("answer").hidden = !run;
  byId("draft").hidden = Boolean(run) || !draft.files.length;
  byId("welcome").hidden = Boolean(run) || draft.files.length > 0;
  byId("new").hidden = !byId("welcome").hidden;
  showRuns();
  if (!run) showDraft(draft, forms, act);
  else if (showAnswer(run, answers.get(run.id), () => back(act("reopen", { number: run.id })))) byId("title").focus();
}

async function back(change) {
  await change;
  location.hash = "";
  await inTurn(show);
  (draft.files.length ? byId("run") : byId("choose")).focus({ preventScroll: true });
}

async function poll() {
  isPolling = true;
  if (!awaited.length) awaited = runs.filter(isBusy).map((run) => run.id);
  while (runs.some(isBusy)) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    await inTurn(async () => {
      runs = [];  // so that the loop ends with the server
      runs = await (await fetch("runs")).json();
      showRuns();
    });
  }
  isPolling = false;
  if (runs.length) await inTurn(finish);
}

// Several devices that were run together are compared at once.
async function finish() {
  const ended = runs.filter((run) => awaited.includes(run.id)), done = ended.filter((run) => run.status === "done");
  awaited = [];
  if (done.length) history.pushState(null, "", `#result-${done.at(-1).id}`);
  await take(await fetch("state"), ended.filter((run) => run.job === "compare").map((run) => run.error));
  if (done.length) scrollTo(0, 0);
  else if (draft.failure && !shownRun()) byId("failure").scrollIntoView({ block: "center" });
  if (done.length > 1) act("compare", { numbers: done.map((run) => run.id), options: {} });
}

async function run(event) {
  event.preventDefault();
  await queue;
  if (draft.required.every((name) => name in draft.options)) return act("run");
  const missing = focusTheQuestion();
  say(byId(`option-${missing}-problem`), "This is needed, with its unit.");
  byId(`option-${missing}`).scrollIntoView({ block: "center" });
}

byId("examples").append(...Object.entries(forms.examples).map(([name, title]) =>
  make("button", { type: "button", onclick: () => back(act("open_example", { name })) }, title)));
byId("choose").onclick = byId("add").onclick = () => byId("picker").click();
byId("picker").onchange = ({ target }) => { upload(target.files); target.value = ""; };
byId("new").onclick = () => back(act("clear"));
byId("each-alone").onchange = ({ target }) => act("set_job", { each_alone: target.checked });
byId("exclude").onchange = ({ target }) => act("set_option", { name: "exclude", value: target.value });
byId("restore").onclick = () => act("set_option", { name: "exclude", value: "" });
byId("job").onsubmit = byId("run-again").onclick = run;
byId("cancel").onclick = () => act("cancel").then(() => byId("run").focus({ preventScroll: true }));
byId("comparing").onsubmit = (event) => {
  event.preventDefault();
  const numbers = runs.map((each) => each.id).filter((id) => ticked.has(id));
  if (numbers.length < 2) refuse("Tick two results or more to compare them.");
  else act("compare", { numbers, options: { by: byId("by").value } });
};
addEventListener("hashchange", () => inTurn(show));
addEventListener("dragover", (event) => { event.preventDefault(); document.body.classList.add("dragging"); });
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dragging");
  if (event.dataTransfer.files.length) upload(event.dataTransfer.files);
});
// What is half typed is sent too.
addEventListener("pagehide", () => {
  const { dataset, value, type } = document.activeElement;
  if (dataset.option && type === "text") navigator.sendBeacon("do/set_option", JSON.stringify({ name: dataset.option, value }));
});
inTurn(async () => take(await fetch("state")));
