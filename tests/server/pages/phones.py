"""A device with a live page open. Its clock is years out, and its zone is not the city's."""

import os
import re
from pathlib import Path

from playwright.sync_api import expect

HOST = "dispatch.test"
PHONE = {"viewport": {"width": 320, "height": 568}, "has_touch": True, "is_mobile": True}
DESKTOP = {"viewport": {"width": 1280, "height": 800}}

expect.set_options(timeout=30_000)


def done_label(quantity):
    return f"✓ Dropped {quantity}" if quantity > 0 else f"✓ Picked up {-quantity}"


class Phone:
    def __init__(self, context, rig, holder, script):
        self.context = context
        self.problems = []
        self._rig = rig
        self._holder = holder
        context.clock.install(time="2019-03-01T23:30:00Z")
        context.add_init_script(script)
        context.on("weberror", lambda error: self.problems.append(error.error.stack))
        context.on("console", lambda line: "Failed to load" in line.text or self.problems.append(line.text))
        self.open_tab()

    def open_tab(self):
        """Open the holder's current link in a new tab, and go on in that one."""
        self.page = self.context.new_page()
        self.page.goto(self._rig.link(self._holder).replace("127.0.0.1", HOST))
        assert not self.page.evaluate("isSecureContext")
        return self.page

    def lose_signal(self):
        self.context.set_offline(True)

    def find_signal(self):
        self.context.set_offline(False)
        self.refresh()

    def refresh(self):
        """Bring the next poll forward."""
        self.page.evaluate("dispatchEvent(new Event('online'))")

    def press(self, *names):
        """Press buttons, each after the moment in which it would count as a double tap."""
        for name in names:
            button = self.page.get_by_role("button", name=name).last
            expect(button).to_be_visible()
            self.context.clock.fast_forward(1100)
            button.click()

    def shows(self, text, part="body"):
        expect(self.page.locator(part)).to_contain_text(text, use_inner_text=True)

    def lacks(self, text):
        expect(self.page.locator("body")).not_to_contain_text(text, use_inner_text=True)

    def shows_stop(self, stop):
        expect(self.page.locator("#task h2")).to_have_text(stop.station.name)
        expect(self.page.locator("#confirm")).to_have_text(done_label(stop.quantity))

    def is_answered(self):
        """Wait until the server has answered every tap, and return the truck as the server has it."""
        self.lacks(re.compile("Connecting…|Sending…|Out of touch"))
        return self._rig.view(self._holder).truck

    def start_shift(self):
        self.press("Start shift")
        truck = self.is_answered()
        self.shows_stop(truck.order)
        return truck

    def looks_right(self, name):
        """Check that nothing scrolls sideways. Leave a screenshot in the folder DOCKSHIFT_SCREENSHOTS, if it is set."""
        width = self.page.viewport_size["width"]
        assert self.page.evaluate("document.documentElement.scrollWidth") <= width
        parts = self.page.locator("main, dialog")
        assert parts.evaluate_all("(parts) => parts.every((part) => part.scrollWidth <= part.clientWidth)")
        if folder := os.environ.get("DOCKSHIFT_SCREENSHOTS"):
            self.context.clock.fast_forward(1100)
            self.page.screenshot(path=Path(folder, f"{width}-{name}.png"))
