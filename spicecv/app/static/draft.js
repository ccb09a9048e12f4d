// The device before it is run: its files, the job and its options, and the raw curves with their columns.
import { byId, make, menu, note, refill, say, table } from "./dom.js";
import { drawPlots, figureOf } from "./plots.js";

function fileRow(file, k, forms, act) {
  const uses = menu(
    { id: `use-${k}`, "aria-label": `Use of ${file.name}`, onchange: (event) => act("set_use", { name: file.name, use: event.target.value }) },
    Object.entries(forms.uses), file.use);
  const remark = !file.is_here ? "the job file names this one; drop it too" : !file.is_taken && "this job does not use it";
  return make("li", {},
    make("span", { className: "name" }, file.name), remark && make("span", { className: "problem" }, remark), uses,
    make("button", { type: "button", className: "plain", "aria-label": `Remove ${file.name}`, onclick: () => act("set_use", { name: file.name, use: null }) }, "Remove"));
}

const jobChoice = ([job, { title, about }], act) =>
  make("label", {},
    make("input", { type: "radio", name: "job", id: `job-${job}`, onchange: () => act("set_job", { job }) }),
    " ", make("b", {}, title), make("span", { className: "quiet" }, about));

function fieldOf(field, isRequired, isAsked, act) {
  const id = `option-${field.name}`;
  const send = (value) => act("set_option", { name: field.name, value });
  const common = { id, "aria-describedby": `${id}-help ${id}-problem`, onchange: (event) => send(event.target.value) };
  const input = field.is_switch ? make("input", { ...common, type: "checkbox", onchange: (event) => send(event.target.checked ? "true" : "") })
    : field.choices ? menu(common, [["", field.hint ? `${field.hint} (default)` : "not stated"], ...field.choices.map((each) => [each, each])], "")
    : make("input", { ...common, type: "text", placeholder: field.hint, spellcheck: false, required: isRequired });
  input.dataset.option = field.name;
  const label = make("label", { htmlFor: id }, field.is_switch && input, field.is_switch && " ", field.label,
    isAsked && make("span", { className: "quiet" }, isRequired ? " (needed)" : " (if you know it)"));
  return make("div", { className: "field" }, label, !field.is_switch && input,
    make("p", { id: `${id}-problem`, className: "problem", role: "alert", hidden: true }),
    make("p", { id: `${id}-help`, className: "quiet" }, field.help));
}

function showOptions(draft, forms, act) {
  const fields = forms.jobs[draft.job].fields.filter((field) => field.name !== "exclude");
  const asked = draft.asked.map((name) => fields.find((field) => field.name === name));
  const others = fields.filter((field) => !asked.includes(field));
  const focused = document.activeElement.id;
  refill(byId("asked"), [draft.job, draft.asked, draft.required], () =>
    asked.map((field) => fieldOf(field, draft.required.includes(field.name), true, act)));
  refill(byId("others"), [draft.job, draft.asked], () =>
    [...new Set(others.map((field) => field.group))].flatMap((group) => [make("h3", {}, group),
      make("div", { className: "fields" }, others.filter((field) => field.group === group).map((field) => fieldOf(field, false, false, act)))]));
  if (focused) byId(focused)?.focus({ preventScroll: true });
  for (const input of document.querySelectorAll("[data-option]")) {
    const name = input.dataset.option, value = draft.options[name] ?? "";
    if (input.type === "checkbox") input.checked = value === "true";
    else if (input !== document.activeElement || input.tagName === "SELECT" || !input.value) input.value = value;
    input.setAttribute("aria-invalid", name in draft.problems);
    say(byId(`${input.id}-problem`), draft.problems[name]);
  }
  const set = others.filter((field) => field.name in draft.options).map((field) => `${field.label} ${draft.options[field.name]}`);
  byId("more").firstElementChild.textContent = `More options${set.length ? `: ${set.join(", ")}` : ""}`;
  if (others.some((field) => field.name in draft.problems)) byId("more").open = true;
}

function columnRow(column, k, use, forms, act) {
  const known = forms.roles[column.role];
  const roles = menu({
    id: `role-${use}-${k}`, "aria-label": `Role of ${column.name}`,
    onchange: (event) => act("set_menu", { use, menu: "columns", role: event.target.value, value: column.key }),
  }, [["", known ? "by its heading" : "not used"], ...Object.entries(forms.roles).map(([role, { label }]) => [role, label])], known ? column.role : "");
  const units = known?.units.length > 0 && menu({
    id: `unit-${use}-${k}`, "aria-label": `Unit of ${column.name}`,
    onchange: (event) => act("set_menu", { use, menu: "units", role: column.role, value: event.target.value }),
  }, [...new Set([column.unit, ...known.units])].map((unit) =>
    [unit, unit.replace(/\bu/, "µ").replace("ohm", "Ω").replace("2", "²") + (unit === column.unit && column.is_assumed ? " (assumed)" : "")]), column.unit);
  return [column.name, roles, units || "", make("span", { className: "quiet" }, `${column.samples.join(",  ")} …`)];
}

function readingCard(reading, forms, act) {
  const onSelect = reading.is_main ? (spans) => act("leave_out", { spans }) : null;
  return make("div", { className: "card" },
    make("div", { className: "heading" }, make("h2", {}, `${reading.title}, as it was read`), make("span", { className: "quiet" }, reading.about)),
    note("bad", reading.error ? [reading.error] : []), note("doubtful", reading.warnings),
    make("div", { className: "plots" }, reading.plots.map((plot) => figureOf(plot, onSelect))),
    onSelect && reading.plots.length > 0 && make("p", { className: "quiet" }, "Drag over readings to leave them out."),
    reading.columns.length > 0 && table(["column", "taken for", "unit", "first values"],
      reading.columns.map((column, k) => columnRow(column, k, reading.use, forms, act))));
}

export function showDraft(draft, forms, act) {
  refill(byId("files"), draft.files, () => draft.files.map((file, k) => fileRow(file, k, forms, act)));
  byId("each").hidden = draft.each_alone === null;
  byId("each-alone").checked = Boolean(draft.each_alone);
  refill(byId("jobs"), null, () => Object.entries(forms.jobs).map((entry) => jobChoice(entry, act)));
  byId(`job-${draft.job}`).checked = true;
  say(byId("failure"), draft.failure);
  showOptions(draft, forms, act);
  refill(byId("readings"), draft.readings, () => draft.readings.map((reading) => readingCard(reading, forms, act)));
  byId("exclude").value = draft.options.exclude ?? "";
  byId("mask").hidden = !draft.readings.some((reading) => reading.is_main && reading.plots.length);
  drawPlots(byId("readings"));
}
