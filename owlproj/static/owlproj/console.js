// Every page works without this. It adds local times, Copy buttons and some keyboard comfort.

function enhance(root) {
  for (const time of root.querySelectorAll("time")) {
    const moment = new Date(time.dateTime);
    const timeStyle = "exact" in time.dataset ? "medium" : "short";
    time.textContent = moment.toLocaleString(undefined, { dateStyle: "medium", timeStyle });
    time.title = moment.toLocaleString(undefined, { dateStyle: "full", timeStyle: "long" });
  }
  for (const button of root.querySelectorAll("[data-copy]")) button.hidden = false;
  for (const line of root.querySelectorAll(".line, .cut > div")) line.title = line.textContent;
}

function closeMenus(except) {
  for (const menu of document.querySelectorAll(".menu[open]")) {
    if (menu === except) continue;
    if (menu.contains(document.activeElement)) menu.firstElementChild.focus();
    menu.open = false;
  }
}

document.addEventListener("click", ({ target }) => closeMenus(target.closest(".menu")));
document.addEventListener("keydown", ({ key }) => key === "Escape" && closeMenus());
document.addEventListener("htmx:load", ({ target }) => enhance(target));
// A search that is refused gets its whole page, which says why.
document.addEventListener("htmx:responseError", ({ target }) => target.submit?.());

enhance(document);
document.querySelector(".side [aria-current]")?.scrollIntoView({ block: "nearest", inline: "center" });
(
  document.querySelector(".form [aria-invalid]") ??
  document.querySelector(".form .field:first-of-type input:is([type=text], [type=password])")
)?.focus();
