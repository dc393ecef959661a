"""The terminal in which a page of the manual runs its `sh` blocks."""

import atexit
import subprocess
from urllib.request import ProxyHandler, build_opener

BASH = ["bash", "-euo", "pipefail", "-c"]


def run(block):
    if block.endswith("# until Ctrl-C\n"):
        leave_running(block)
    else:
        subprocess.run([*BASH, block], check=True)


def leave_running(command):
    """Start a server, wait until it says how to stop it, and open the links that it printed. It ends with the page."""
    server = subprocess.Popen([*BASH, f"exec {command}"], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    atexit.register(server.wait)
    atexit.register(server.terminate)  # the last to be registered runs first
    printed = ""
    while "Ctrl-C stops" not in printed:
        line = server.stdout.readline()
        assert line, printed
        printed += line
    links = [word for word in printed.split() if word.startswith("http://127.0.0.1:")]
    assert links, printed
    for link in links:
        build_opener(ProxyHandler({})).open(link).close()
