import socket
from types import SimpleNamespace

import pytest

from dockshift.model.errors import InputError
from dockshift.server.listener import Address, address_of, is_loopback, listen


def test_a_taken_port_is_refused_and_0_finds_another():
    with listen() as first:
        assert is_loopback(first)
        port = first.getsockname()[1]
        assert address_of(first) == f"http://127.0.0.1:{port}"
        with pytest.raises(InputError, match=f"port {port}: address already in use.*--port 0"):
            listen(port=port)
        listen(port=0).close()


@pytest.mark.parametrize("url", ["example.org", "ftp://example.org", "https://me:hush@example.org", "http://a/?hush"])
def test_a_bad_url_is_refused_without_being_quoted(url):
    with pytest.raises(InputError, match="--url should be") as refusal:
        Address.checked("127.0.0.1", 0, url)
    assert "hush" not in str(refusal.value)


def test_an_empty_host_does_not_mean_every_address():
    with pytest.raises(InputError, match="--host is empty"):
        Address.checked("", 0, None)


@pytest.mark.parametrize(
    ("family", "host", "address"),
    [(socket.AF_INET, "0.0.0.0", "http://192.0.2.7:80"), (socket.AF_INET6, "::", "http://[2001:db8::7]:80")],
)
def test_links_to_every_address_carry_one_that_phones_reach(monkeypatch, family, host, address):
    hosts = {socket.AF_INET: ["127.0.0.1", "192.0.2.7"], socket.AF_INET6: ["::1", "fe80::1%eth0", "2001:db8::7"]}
    interface = [SimpleNamespace(family=kind, address=one) for kind in hosts for one in hosts[kind]]
    monkeypatch.setattr("psutil.net_if_addrs", lambda: {"eth0": interface})
    assert address_of(SimpleNamespace(family=family, getsockname=lambda: (host, 80))) == address
