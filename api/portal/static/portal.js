// Clocks, countdowns and live regions. Every page works without this.

// The server's clock is the one that counts, whatever this computer's says.
let ahead = 0;
function setClock(page, answeredAt) {
  ahead = Date.parse(page.documentElement.dataset.now) - answeredAt;
}
const [arrival] = performance.getEntriesByType("navigation");
setClock(document, Date.now() - performance.now() + (arrival?.responseStart ?? 0));

const wallClock = new Intl.DateTimeFormat("en-US", {
  timeZone: document.documentElement.dataset.zone,
  timeZoneName: "short",
  hourCycle: "h23",
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
});

function duration(seconds) {
  const two = (count) => String(Math.floor(count) % 60).padStart(2, "0");
  const hours = Math.floor(seconds / 3600);
  if (hours >= 48) return `${Math.floor(hours / 24)} d ${hours % 24} h`;
  return `${hours}:${two(seconds / 60)}:${two(seconds)}`;
}

function write(element, text) {
  const isNew = element.textContent !== text;
  if (isNew) element.textContent = text;
  return isNew;
}

let fetchedAt = Date.now();
let isFetching = false;

function tick() {
  const now = Date.now() + ahead;
  for (const clock of document.querySelectorAll("[data-clock]")) write(clock, wallClock.format(now));
  for (const timer of document.querySelectorAll("[data-until]")) {
    const left = (Date.parse(timer.dataset.until) - now) / 1000;
    if (left > 0) write(timer, duration(left));
    else if (write(timer, timer.dataset.over)) fetchedAt = 0;
  }
  const regions = [...document.querySelectorAll('[data-refresh]:not([data-refresh="0"])')];
  const isDue = regions.some((region) => Date.now() - fetchedAt >= region.dataset.refresh * 1000);
  if (isDue && !isFetching && !document.hidden) refresh(regions);
}

async function fetchText(address) {
  const answer = await fetch(address, { headers: { "X-Refresh": "1" }, redirect: "manual" }).catch(() => null);
  return answer?.ok ? answer.text().catch(() => null) : null;
}

async function refresh(regions) {
  isFetching = true;
  const text = await fetchText(location.href);
  document.getElementById("stale").hidden = text !== null;
  if (text !== null) {
    const page = new DOMParser().parseFromString(text, "text/html");
    setClock(page, Date.now());
    for (const region of regions) renew(region, page.getElementById(region.id));
  }
  fetchedAt = Date.now();
  isFetching = false;
}

const FOCUSABLE = "a, button, summary, [tabindex]";

function renew(region, fresh) {
  const hasEnded = !fresh || fresh.dataset.refresh === "0";
  if (hasEnded && "thenReload" in region.dataset) return location.reload();
  const isInUse = region.querySelector(":is(input, select, textarea):focus, [data-edited], [aria-busy]");
  if (!fresh || isInUse || !region.isConnected) return;
  const all = (root, selector) => [...root.querySelectorAll(selector)];
  const focused = all(region, FOCUSABLE).indexOf(document.activeElement);
  const wasOn = document.activeElement.outerHTML;
  const opened = all(region, "details").map((one) => one.open);
  const scrolled = all(region, ".scroll").map((one) => one.scrollLeft);
  region.replaceWith(fresh);
  all(fresh, "details").forEach((one, index) => (one.open = opened[index] ?? one.open));
  all(fresh, ".scroll").forEach((one, index) => (one.scrollLeft = scrolled[index] ?? 0));
  // Focus returns only to the same thing: Enter must not press a button that took its place.
  const successor = all(fresh, FOCUSABLE)[focused];
  if (successor?.outerHTML === wasOn) successor.focus({ preventScroll: true });
}

// A part with an id is cut from a whole page. One with `data-again` is renewed after those seconds.
async function load(part) {
  part.classList.add("loading");
  let text = await fetchText(part.dataset.load);
  if (text && part.id) text = new DOMParser().parseFromString(text, "text/html").getElementById(part.id)?.outerHTML;
  part.classList.remove("loading");
  if (text) part[part.dataset.again ? "innerHTML" : "outerHTML"] = text;
  if (part.dataset.again) loadAgain(part);
}

function loadAgain(part) {
  const isLeftAlone = () => document.hidden || part.querySelector("a:focus");
  setTimeout(() => (isLeftAlone() ? loadAgain(part) : load(part)), part.dataset.again * 1000);
}

// Slow parts of a page come after it, one at a time.
async function loadParts() {
  for (const part of document.querySelectorAll("[data-load]")) await load(part);
}

document.addEventListener("input", (event) => event.target.form?.setAttribute("data-edited", ""));

document.addEventListener("submit", (event) => {
  const form = event.target;
  const question = event.submitter?.dataset.confirm ?? form.dataset.confirm;
  if (form.hasAttribute("aria-busy") || (question && !confirm(question))) return event.preventDefault();
  if (form.method !== "post") return;
  // A double click sends it once. A download leaves the page in place, so the form comes back.
  form.setAttribute("aria-busy", "true");
  setTimeout(() => form.removeAttribute("aria-busy"), 4000);
});

document.querySelector('[aria-invalid="true"]')?.focus();
const entry = document.querySelector("#menu [aria-current]");
if (entry?.offsetTop > innerHeight - 100) document.getElementById("menu").scrollTop = entry.offsetTop;
loadParts();
tick();
setInterval(tick, 250);
