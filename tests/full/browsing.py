"""What a person does on the pages, in Playwright."""

from axe_playwright_python.sync_playwright import Axe

from tests.support.server import eventually


def press(page, name):
    main = page.locator("main")
    exact = {"name": name, "exact": True}
    main.get_by_role("link", **exact).or_(main.get_by_role("button", **exact)).first.click()


def go(page, name):
    page.locator(".side").get_by_role("link", name=name, exact=True).click()


def answer(page, label, text):
    page.get_by_label(label).fill(text)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def enter(page, server, email):
    before = server.log.count(f"To: {email}")
    answer(page, "Email", email)
    eventually(lambda: "code is" in "".join(server.log.split(f"To: {email}")[before + 1 :]))
    answer(page, "Code", server.mailed(email, r"code is (\d{6})"))


def faults_on(page, name, config, minor=()):
    """What axe finds, apart from the `minor` rules, and whether the page is too wide."""
    width = page.viewport_size["width"]
    if directory := config.getoption("--screenshots"):
        page.screenshot(path=f"{directory}/{width}-{name}.png", full_page=True, caret="initial")
    rules = {rule: {"enabled": False} for rule in minor}
    options = {"resultTypes": ["violations"], "preload": False, "rules": rules}
    found = Axe().run(page, options=options).response["violations"]
    faults = [(name, each["id"], each["nodes"][0]["html"][:200]) for each in found]
    is_too_wide = page.evaluate("document.documentElement.scrollWidth") > width
    return faults + [(name, "too wide")] * is_too_wide
