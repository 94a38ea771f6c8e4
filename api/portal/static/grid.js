// The month grid as a spreadsheet: arrow keys, paste, copy forward, and a draft that is kept.

const form = document.querySelector("form.grid");
const status = form.querySelector("[data-status]");
const rows = [...form.querySelectorAll("tr[data-day]")];
const cells = rows.map((row) => [...row.querySelectorAll("[data-was]")]);
const isOpen = (cell) => cell && !cell.readOnly;
const isChanged = (cell) => (gas(cell.value) ?? cell.value.trim()) !== (gas(cell.dataset.was) ?? "");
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

function update(news = "") {
  const changed = cells.flat().filter(isChanged);
  for (const cell of cells.flat()) cell.classList.toggle("changed", changed.includes(cell));
  rows.forEach((row, index) => {
    const total = row.querySelector("[data-total]");
    const figures = cells[index].filter((cell) => cell.value.trim()).map((cell) => gas(cell.value));
    const isKnown = figures.length && !figures.includes(null);
    if (total) total.textContent = isKnown ? shown(figures.reduce((sum, one) => sum + one)) : "–";
  });
  const unsent = changed.length ? `${counted(changed.length, "change")} not yet sent.` : "";
  status.textContent = `${news} ${unsent}`.trim() || "Type, or paste from Excel.";
  const draft = changed.map((cell) => [cell.getAttribute("aria-label"), [cell.dataset.was, cell.value]]);
  sessionStorage.setItem(form.dataset.draft, JSON.stringify(Object.fromEntries(draft)));
}

// A draft outlives a lost connection or sign-in, but not a newer figure on the server.
function restore() {
  const draft = JSON.parse(sessionStorage.getItem(form.dataset.draft) ?? "{}");
  let count = 0;
  for (const cell of cells.flat().filter(isOpen)) {
    const [was, typed] = draft[cell.getAttribute("aria-label")] ?? [];
    if (was === cell.dataset.was && !isChanged(cell)) {
      cell.value = typed;
      count += 1;
    }
  }
  update(count ? "Kept from your last visit:" : "");
}

function dayOf(text) {
  const iso = /^(\d{4})-(\d\d)-(\d\d)$/.exec(text);
  const american = /^(\d\d?)\/(\d\d?)\/(\d\d|\d{4})$/.exec(text);
  if (!american) return iso?.[0];
  const [, month, day, year] = american;
  return `${year.padStart(4, "20")}-${month.padStart(2, "0")}-${day.padStart(2, "0")}`;
}

// Rows that start with a date go to that day; others go down from the cell.
function paste(text, [top, left]) {
  const block = text.replace(/\r?\n$/, "").split(/\r?\n/).map((line) => line.split("\t").map((one) => one.trim()));
  const isDated = block.some((line) => dayOf(line[0]));
  let missed = 0;
  block.forEach((line, down) => {
    const row = isDated ? rows.findIndex((one) => one.dataset.day === dayOf(line[0])) : top + down;
    line.slice(isDated ? 1 : 0).forEach((value, across) => {
      const cell = cells[row]?.[left + across];
      if (value && isOpen(cell)) cell.value = value;
      else if (value) missed += 1;
    });
  });
  update(missed ? `Left out ${counted(missed, "cell")}: closed, or outside the grid.` : "");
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

const commands = {
  forward() {
    const source = current ? placeOf(current)[0] : latestFilled();
    if (!cells[source]?.some((cell) => cell.value.trim())) return update("Type a day's figures first.");
    for (let row = source + 1; row < cells.length; row += 1) copyRow(source, row);
    update();
  },
  week() {
    const first = current ? placeOf(current)[0] : latestFilled() + 1;
    for (let row = Math.max(first, 7); row < cells.length; row += 1) copyRow(row - 7, row);
    update();
  },
  undo() {
    for (const cell of cells.flat()) cell.value = cell.dataset.was;
    update();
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
    else if (event.key === "d") commands.forward();
    else return;
  } else if (step) cells[row + step[0]]?.[column + step[1]]?.focus();
  else return;
  event.preventDefault();
}

if (status) {
  form.addEventListener("input", () => update());
  form.addEventListener("click", (event) => commands[event.target.dataset.do]?.());
  form.addEventListener("focusin", (event) => placeOf(event.target) && (current = event.target).select());
  form.addEventListener("keydown", (event) => {
    if (placeOf(event.target)) steer(event, placeOf(event.target));
    else if (event.key === "Enter" && event.target.name === "new_point") {
      event.preventDefault();
      form.requestSubmit(form.elements.do);
    }
  });
  form.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text/plain");
    if (!placeOf(event.target) || !/[\t\n]/.test(text)) return;
    event.preventDefault();
    paste(text, placeOf(event.target));
  });
  restore();
}
