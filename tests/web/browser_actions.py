"""Actions and assertions on a Playwright page that several test files use."""

from playwright.sync_api import expect

from tests.support.service import ADMIN_TOKEN


def sign_in(page, token=ADMIN_TOKEN):
    page.goto("/sign-in")
    page.get_by_label("Access token").fill(token)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Sites")).to_be_visible()


def click_button(page, name):
    """Click the first button whose label is exactly `name`."""
    page.get_by_role("button", name=name, exact=True).first.click()


def upload_workbook(page, content):
    """Submit the xlsx bytes `content` on the import page, which must be open."""
    page.locator("input[type=file]").set_input_files(
        {"name": "register.xlsx", "mimeType": "application/zip", "buffer": content}
    )
    click_button(page, "Read the file")


def download_link(page, name):
    """Click the link labelled `name`, and return the path of the downloaded file."""
    with page.expect_download() as download:
        page.get_by_role("link", name=name).click()
    return download.value.path()


def handle_dialogs(page, *, accept):
    """Accept or dismiss every dialog from now on. Return a list to which each dialog's message is appended."""
    messages = []

    def handle_dialog(dialog):
        messages.append(dialog.message)
        if accept:
            dialog.accept()
        else:
            dialog.dismiss()

    page.on("dialog", handle_dialog)
    return messages


def expect_invalid_field(page, name):
    """Wait until an alert is visible and `name` is the only field marked invalid."""
    expect(page.get_by_role("alert")).to_be_visible()
    expect(page.locator("[aria-invalid=true]")).to_have_attribute("name", name)
