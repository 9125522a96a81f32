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
