// Nomination grids as a spreadsheet: arrow keys, paste, copy forward, undo, and a draft that is kept.

const form = document.querySelector("form.grid");
const status = form.querySelector("[data-status]");
const rows = [...form.querySelectorAll("tr[data-day]")];
const cells = rows.map((row) => [...row.querySelectorAll("[data-was]")]);
const contracts = [...form.querySelectorAll("[data-contract]")];
const fields = [...cells.flat(), ...contracts];
const MONTHS = "january february march april may june july august september october november december".split(" ");
const isOpen = (cell) => cell && !cell.readOnly;
const wasOf = (field) => field.dataset.was ?? field.dataset.contract;
const isSame = (one, other) => (gas(one) ?? one.trim()) === (gas(other) ?? other.trim());
const isChanged = (field) => (contracts.includes(field) ? field.value.trim() !== wasOf(field) : !isSame(field.value, wasOf(field)));
const labelOf = (field) => field.getAttribute("aria-label") ?? field.labels[0].textContent;
const seenOf = (field) => form.elements[`seen-${field.name}`];
// A form can have a table for each group. Pasting and copying stay within one.
const sheetOf = (row) => [...rows.keys()].filter((other) => rows[other].parentNode === rows[row].parentNode);
const counted = (count, word) => `${count} ${word}${count === 1 ? "" : "s"}`;
let current = null;

// Ten-thousandths of a Dth, exactly; null for what is not a figure.
function gas(text) {
  const parts = /^(\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.(\d{1,4})0*)?$/.exec(text.trim());
  return parts && BigInt(parts[1].replaceAll(",", "") + (parts[2] ?? "").padEnd(4, "0"));
}

function shown(total) {
  const decimals = String(total % 10000n).padStart(4, "0").replace(/0+$/, "");
  return (total / 10000n).toLocaleString("en-US") + (decimals && `.${decimals}`);
}

function placeOf(cell) {
  const row = cells.findIndex((own) => own.includes(cell));
  return row < 0 ? null : [row, cells[row].indexOf(cell)];
}

function totalOf(row) {
  const figures = cells[row].filter((cell) => cell.value.trim()).map((cell) => gas(cell.value));
  return figures.length && !figures.includes(null) ? figures.reduce((sum, one) => sum + one) : null;
}

// The server works out each penalty, by settlement's own rule.
const priced = rows.map((_, row) => ({ total: totalOf(row), timer: 0 }));
function price(row) {
  const [place, total, state] = [rows[row].nextElementSibling?.querySelector("[data-penalty]"), totalOf(row), priced[row]];
  if (!place || total === state.total) return;
  clearTimeout(state.timer);
  state.total = total;
  place.classList.toggle("loading", total !== null);
  if (total === null) return place.replaceChildren("There is no figure to price.");
  state.timer = setTimeout(async () => {
    const asked = { headers: { "X-Refresh": "1" }, redirect: "manual" };
    const answer = await fetch(`${place.dataset.penalty}&dth=${shown(total)}`, asked).catch(() => null);
    const text = answer?.ok && (await answer.text());
    if (state.total !== total) return;
    place.innerHTML = text || "The penalty could not be worked out.";
    place.classList.remove("loading");
  }, 250);
}

let elsewhere = {}; // the part of the draft that has no cell on this page

function update(news = "") {
  const changed = fields.filter(isChanged);
  for (const field of fields) field.classList.toggle("changed", changed.includes(field));
  rows.forEach((row, index) => {
    const total = totalOf(index);
    row.querySelector("[data-total]")?.replaceChildren(total === null ? "–" : shown(total));
    price(index);
  });
  const unsent = changed.length ? `${counted(changed.length, "change")} not yet sent.` : "";
  status.textContent = `${news} ${unsent}`.trim() || "Type, or paste from Excel.";
  const draft = changed.map((field) => [labelOf(field), [field.value, seenOf(field)?.value]]);
  sessionStorage.setItem(form.dataset.draft, JSON.stringify({ ...elsewhere, ...Object.fromEntries(draft) }));
}

// A draft outlives a lost connection or sign-in. It keeps the version that it was typed over, so
// that a colleague's newer figure gives a conflict.
function restore() {
  // A grid that is taken whole is answered with a redirect and a message.
  const isTaken = sessionStorage.getItem("grid sent") === form.dataset.draft && document.querySelector("main > .note.good");
  sessionStorage.removeItem("grid sent");
  elsewhere = JSON.parse((!isTaken && sessionStorage.getItem(form.dataset.draft)) || "{}");
  let count = 0;
  for (const field of fields) {
    const [typed, seen] = elsewhere[labelOf(field)] ?? [];
    delete elsewhere[labelOf(field)];
    if (typed === undefined || !isOpen(field) || isChanged(field) || isSame(typed, field.value)) continue;
    field.value = typed;
    if (seen) seenOf(field).value = seen;
    count += 1;
  }
  // Figures for a day of this page that have no cell were typed in a column that was added.
  const days = rows.map((row) => `${row.cells[0].textContent.trim()}, `);
  const stranded = Object.keys(elsewhere).filter((label) => days.some((day) => label.startsWith(day)));
  const column = stranded[0]?.slice(stranded[0].indexOf(", ") + 2);
  const isMissing = column && !("posted" in document.documentElement.dataset);
  if (!isMissing) for (const label of stranded) delete elsewhere[label];
  const advice = isMissing ? `Add the column ${column} again to get back what you typed in it. ` : "";
  update(advice + (count ? "Kept from your last visit:" : ""));
}

// A step is a paste, a button's work, or the typing in one cell until it is left.
const steps = [];
const values = () => fields.map((field) => field.value);
let settled = [];
function endStep() {
  if (values().some((value, index) => value !== settled[index])) steps.push(settled);
  settled = values();
}

function asStep(work) {
  endStep();
  const news = work();
  endStep();
  update(news);
}

// A date as spreadsheets write it, as [year, month, day]. One with no year is the grid's own.
function dateOf(text) {
  const plain = text.toLowerCase().replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /, "");
  const year = String.raw`(?:[-/, ]+(?<y>\d{4}|\d\d))?`;
  const shapes = [
    String.raw`(?<y>\d{4})[-/](?<m>\d\d?)[-/](?<d>\d\d?)`,
    String.raw`(?<m>\d\d?)[-/](?<d>\d\d?)${year}`,
    String.raw`(?<d>\d\d?)[- ](?<m>[a-z]{3,9})${year}`,
    String.raw`(?<m>[a-z]{3,9})\.?[- ](?<d>\d\d?)${year}`,
  ];
  const found = shapes.map((shape) => new RegExp(`^${shape}(?: 0?0:00(?::00)?)?$`).exec(plain)).find(Boolean);
  if (!found) return null;
  const { y, m, d } = found.groups;
  const month = Number(m) || MONTHS.findIndex((name) => name.startsWith(m)) + 1;
  return month ? [y && Number(y.padStart(4, "20")), month, Number(d)] : null;
}

function isOn(row, date) {
  const own = rows[row].dataset.day.split("-").map(Number);
  return date?.every((part, index) => part === undefined || part === own[index]);
}

// Rows that start with a date go to that day; others go down from the cell.
function paste(text, [top, left]) {
  const block = text.replace(/\r?\n$/, "").split(/\r?\n/).map((line) => line.split("\t").map((one) => one.trim()));
  const isDated = block.some((line) => dateOf(line[0]));
  const sheet = sheetOf(top);
  let missed = 0;
  block.forEach((line, down) => {
    const date = dateOf(line[0]);
    const row = sheet.find((one) => (isDated ? isOn(one, date) : one === top + down));
    line.slice(isDated ? 1 : 0).forEach((value, across) => {
      const cell = cells[row]?.[left + across];
      if (value && isOpen(cell)) cell.value = value;
      else if (value) missed += 1;
    });
  });
  return missed ? `Left out ${counted(missed, "cell")}: closed, or outside the grid.` : "";
}

// The rows that copying can fill, from this one on.
function rowsFrom(first) {
  const through = form.querySelector("[data-through]")?.value || "9999";
  return rows[first] ? sheetOf(first).filter((row) => row >= first && rows[row].dataset.day <= through) : [];
}

function latestFilled() {
  return cells.findLastIndex((own) => own.some((cell) => cell.value.trim()));
}

function copyRow(from, to) {
  if (!cells[from].some((cell) => cell.value.trim())) return;
  cells[to].forEach((cell, column) => {
    const value = cells[from][column].value;
    if (isOpen(cell) && (value || cell.value)) cell.value = value || "0";
  });
}

const NONE_LEFT = "There is no day to fill. Choose an earlier day, or a later one to go through.";
const commands = {
  forward() {
    const source = current ? placeOf(current)[0] : latestFilled();
    if (!cells[source]?.some((cell) => cell.value.trim())) return "Type a day's figures first.";
    const later = rowsFrom(source).slice(1);
    for (const row of later) copyRow(source, row);
    return later.length ? "" : NONE_LEFT;
  },
  week() {
    const later = rowsFrom(Math.max(current ? placeOf(current)[0] : latestFilled() + 1, 7));
    for (const row of later) copyRow(row - 7, row);
    return later.length ? "" : NONE_LEFT;
  },
  discard() {
    for (const field of fields) field.value = wasOf(field);
    elsewhere = {};
  },
  undo() {
    if (!steps.length) return "There is nothing to undo.";
    settled = steps.pop();
    fields.forEach((field, index) => (field.value = settled[index]));
  },
};

function steer(event, [row, column]) {
  const { selectionStart: start, selectionEnd: end, value } = event.target;
  const step = {
    ArrowUp: [-1, 0],
    ArrowDown: [1, 0],
    Enter: [event.shiftKey ? -1 : 1, 0],
    ArrowLeft: start === 0 && !event.shiftKey && [0, -1],
    ArrowRight: end === value.length && !event.shiftKey && [0, 1],
  }[event.key];
  if (event.ctrlKey || event.metaKey) {
    if (event.key === "Enter") form.requestSubmit();
    else if (event.key === "d") asStep(commands.forward);
    else return;
  } else if (step) cells[row + step[0]]?.[column + step[1]]?.focus();
  else return;
  event.preventDefault();
}

if (status) {
  form.addEventListener("input", () => update());
  form.addEventListener("click", ({ target }) => target.dataset.do && asStep(commands[target.dataset.do]));
  form.addEventListener("focusout", endStep);
  form.addEventListener("submit", () => sessionStorage.setItem("grid sent", form.dataset.draft));
  form.addEventListener("focusin", (event) => placeOf(event.target) && (current = event.target).select());
  form.addEventListener("keydown", (event) => {
    const isUndo = (event.ctrlKey || event.metaKey) && !event.shiftKey && event.key === "z";
    if (isUndo && (fields.includes(event.target) || !event.target.matches("input"))) {
      event.preventDefault();
      asStep(commands.undo);
    } else if (placeOf(event.target)) steer(event, placeOf(event.target));
    else if (event.key === "Enter" && event.target.name?.startsWith("new_")) {
      event.preventDefault();
      form.requestSubmit(form.elements.do);
    }
  });
  form.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text/plain");
    if (!placeOf(event.target) || !/[\t\n]/.test(text)) return;
    event.preventDefault();
    asStep(() => paste(text, placeOf(event.target)));
  });
  restore();
  settled = values();
}
