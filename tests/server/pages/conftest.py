import pytest

from tests.fixtures_pages import FLAGS, chromium
from tests.server.pages.phones import HOST, PHONE, Phone


@pytest.fixture(scope="module")
def lan_browser():
    """A browser that knows loopback by a made-up name, and so grants pages no secure context."""
    flags = [flag.replace("rules=", f"rules=MAP {HOST} 127.0.0.1, ") for flag in FLAGS]
    with chromium(flags) as browser:
        yield browser


@pytest.fixture
def open_phone(lan_browser, rig):
    """Open a holder's link on a device of its own. The test fails if a script does."""
    phones = []

    def opened(holder, device=PHONE, script=""):
        phones.append(Phone(lan_browser.new_context(timezone_id="Pacific/Auckland", **device), rig, holder, script))
        return phones[-1]

    yield opened
    for phone in phones:
        phone.context.close()
    assert [problem for phone in phones for problem in phone.problems] == []
