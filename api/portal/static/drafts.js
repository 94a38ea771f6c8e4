// What was typed into a form comes back after Back, a reload, or a sign-in that had ended.
// It is kept in this tab only, and never includes a password, a code, a file or a webhook's address,
// which can hold a secret.

const [arrival] = performance.getEntriesByType("navigation");
const user = document.querySelector("#menu .who b")?.textContent;
const SENT = "form sent";
const SIGNING_IN = "signing in";
const NOT_KEPT = "[type=hidden], [type=password], [type=file], [type=url], [autocomplete=one-time-code], button, [data-was], [data-contract]"; // grid.js keeps the last two
const isPosted = "posted" in document.documentElement.dataset;
const earlier = new WeakMap(); // by form: what it was showing already

const isKept = (form) => form?.matches("[method=post]");
const isBox = (field) => ["checkbox", "radio"].includes(field.type);
const fieldsOf = (form) => [...form.querySelectorAll("[name]")].filter((field) => !field.matches(NOT_KEPT));

// Forms that post to one address differ in their hidden fields.
function keyOf(form) {
  if (form.dataset.draft) return `beside ${form.dataset.draft}`;
  const hidden = [...form.querySelectorAll("[type=hidden]:not([name=csrf], [name=back])")];
  return JSON.stringify([user, form.getAttribute("action"), ...hidden.map((field) => field.value)]);
}

function nameOf(field) {
  const alike = fieldsOf(field.form).filter((other) => other.name === field.name);
  return `${field.name} ${isBox(field) ? field.value : alike.indexOf(field)}`;
}

function valueOf(field) {
  if (field.options) return [...field.selectedOptions].map((option) => option.value);
  return isBox(field) ? field.checked : field.value;
}

function setValue(field, value) {
  if (field.options) for (const option of field.options) option.selected = value.includes(option.value);
  else field[isBox(field) ? "checked" : "value"] = value;
}

const stored = (form) => JSON.parse(sessionStorage.getItem(keyOf(form)) ?? "{}");

// Only what the person touched is kept, so that other fields show the newest on record.
function keep({ target: field }) {
  if (!isKept(field.form) || !field.name || field.matches(NOT_KEPT)) return;
  const draft = earlier.get(field.form) ?? {};
  for (const one of fieldsOf(field.form)) if (one.name === field.name) draft[nameOf(one)] = valueOf(one);
  earlier.set(field.form, draft);
  sessionStorage.setItem(keyOf(field.form), JSON.stringify(draft));
}

function restore(form) {
  const draft = stored(form);
  earlier.set(form, draft);
  if (isPosted) return; // the server has filled it in
  const differs = (field) => JSON.stringify(draft[nameOf(field)]) !== JSON.stringify(valueOf(field));
  const fields = fieldsOf(form).filter((field) => nameOf(field) in draft && differs(field));
  if (!fields.length) return;
  for (const field of fields) setValue(field, draft[nameOf(field)]);
  form.setAttribute("data-edited", "");
  form.closest("details")?.setAttribute("open", "");
  const note = Object.assign(document.createElement("p"), { className: "note info", role: "status" });
  note.textContent = "What you typed earlier is filled in again. It has not been saved.";
  form.prepend(note);
}

if (user) {
  // A form that is taken is answered with a redirect.
  const sent = sessionStorage.getItem(SENT);
  if (sent && arrival?.type === "navigate" && arrival.redirectCount) sessionStorage.removeItem(sent);
  const isReturn = isPosted || arrival?.type !== "navigate" || sessionStorage.getItem(SIGNING_IN);
  for (const form of document.querySelectorAll("form")) if (isReturn && isKept(form)) restore(form);
  sessionStorage.removeItem(SIGNING_IN);
  // A browser cannot go back to the answer to a form, so it takes the address of the form's page.
  if (isPosted && document.referrer.startsWith(`${location.origin}/`)) history.replaceState(null, "", document.referrer);
  document.addEventListener("input", keep);
  document.addEventListener("submit", ({ target: form, defaultPrevented }) => {
    if (form.getAttribute("action") === "/sign-out") sessionStorage.clear();
    else if (isKept(form) && !defaultPrevented) sessionStorage.setItem(SENT, keyOf(form));
  });
} else sessionStorage.setItem(SIGNING_IN, "yes");
sessionStorage.removeItem(SENT);
