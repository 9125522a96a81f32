"""What a person does on the pages, in Playwright."""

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
