from playwright.sync_api import expect

from balancing.services.identity import users
from tests.support.live import CALLERS

PASSWORD = "correct horse battery"


def test_back_and_an_ended_sign_in_lose_no_form_and_keep_no_password(live, serve):
    users.add_user(live.ctx, CALLERS["admin"], "pat", "admin", password=PASSWORD)
    page = serve(live.app).page()

    def sign_in():
        page.get_by_label("Name").fill("pat")
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Sign in").click()

    page.goto("/password")
    sign_in()
    page.get_by_label("Current password").fill(PASSWORD)
    assert PASSWORD not in page.evaluate("JSON.stringify(sessionStorage)")

    page.goto("/estimates?group=W1&month=2026-02")
    daily, file = page.get_by_label("Dth a day"), page.get_by_role("button", name="File estimate")
    daily.fill("1,2x")
    file.click()
    expect(daily).to_have_attribute("aria-invalid", "true")
    daily.fill("1,200")
    page.goto("/password")
    page.go_back()
    expect(daily).to_have_value("1,200")

    live.clock.advance(days=2)
    file.click()
    expect(page.get_by_text("Your sign-in had ended")).to_be_visible()
    sign_in()
    expect(page.get_by_text("What you typed earlier is filled in again.")).to_be_visible()
    file.click()
    expect(page.get_by_text("The estimate for W1 is filed.")).to_be_visible()
    assert live.control.get("/groups/W1/estimates").json()["items"][0]["daily_dth"] == "1200"
    assert "1,200" not in page.evaluate("JSON.stringify(sessionStorage)")
