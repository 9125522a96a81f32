const SECRET = /^(owl_(agent|client|import|service)|sec)_[0-9a-f]{16,}$/;

// Unfold's command palette searches as one types, by GET.
document.addEventListener("htmx:beforeRequest", (event) => {
  if (SECRET.test(event.target.value?.trim())) event.preventDefault();
});

// A secret pasted into a search box would end up in the URL, so look it up by POST instead.
document.addEventListener("submit", (event) => {
  const term = event.target.elements.q?.value.trim() ?? "";
  if (!SECRET.test(term)) return;
  event.preventDefault();
  const form = Object.assign(document.createElement("form"), {
    method: "post",
    action: "/admin/apps/apikey/find/",
    hidden: true,
  });
  form.append(
    Object.assign(document.createElement("input"), { name: "secret", value: term }),
    document.querySelector("[name=csrfmiddlewaretoken]").cloneNode(),
  );
  document.body.append(form);
  form.submit();
}, true);

// Select2 and Django's filter boxes leave their controls without names.
function nameControls() {
  for (const select of document.querySelectorAll("select.select2-hidden-accessible")) {
    const label = select.labels[0]?.textContent.replace("*", "").trim();
    for (const control of select.nextElementSibling.querySelectorAll("[role$=box]")) {
      control.removeAttribute("aria-labelledby");
      control.ariaLabel = label;
    }
  }
  for (const icon of document.querySelectorAll(".help-tooltip")) icon.role = "img";
  for (const cell of document.querySelectorAll("td, tbody th")) {
    if (cell.scrollWidth > cell.clientWidth) cell.title = cell.textContent.trim();
  }
}
addEventListener("load", () => setTimeout(nameControls));
