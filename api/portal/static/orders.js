// Narrows a long list of boxes as one types. The list works without this.
for (const find of document.querySelectorAll("[data-narrows]")) {
  find.hidden = false;
  find.addEventListener("input", (event) => {
    event.stopPropagation(); // looking for something does not edit the order
    const wanted = find.value.trim().toLowerCase();
    for (const option of find.parentElement.querySelectorAll(".check")) {
      option.hidden = !option.textContent.toLowerCase().includes(wanted) && !option.control.checked;
    }
  });
}

// Confirming a preview does not edit it either.
document.querySelector(".previewed")?.addEventListener("input", (event) => event.stopPropagation());
