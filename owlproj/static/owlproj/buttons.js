// For the console and the admin: Copy buttons, and forms that are sent once.

async function copy(button) {
  const code = button.previousElementSibling;
  try {
    await navigator.clipboard.writeText(code.textContent);
  } catch {
    // Browsers keep that API from pages on plain http.
    getSelection().selectAllChildren(code);
    if (!document.execCommand("copy")) return;
  }
  button.textContent = "Copied";
  setTimeout(() => (button.textContent = "Copy"), 2000);
}

document.addEventListener("click", ({ target }) => target.matches("[data-copy]") && copy(target));

// A second click would drop the first answer, and some forms cannot be answered twice.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!form.matches(".form, #operation, [id$=_form]") || event.defaultPrevented) return;
  if (event.timeStamp - form.sentAt < 3000) event.preventDefault();
  else form.sentAt = event.timeStamp;
});
