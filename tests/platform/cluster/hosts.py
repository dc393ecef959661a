"""Hosts in Linux namespaces, joined by a bridge that has a namespace of its own and no way out.

Each host has its own network, processes, home and temporary folder. They share only the installed software, as
containers share an image. A host lasts while a pipe from this process is open, so nothing outlives even a killed test.
"""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from dockshift.platform.cluster.loopback import loopback_variables
from dockshift.platform.tracking.store import NO_OUTSIDE_TRAFFIC

PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin", "/sbin"])
INHERITED = {"LD_LIBRARY_PATH", "NUMBA_CACHE_DIR", "PYTHONPATH"}
BOOT = """
mount -t tmpfs none {home}; mount -t tmpfs none /dev/shm; mkdir {home}/tmp
hostname {name}
printf '127.0.0.1 localhost\\n{address} {name}\\n' > {home}/hosts; mount --bind {home}/hosts /etc/hosts
echo 'nameserver 127.0.0.1' > {home}/resolv; [ ! -e /etc/resolv.conf ] || mount --bind {home}/resolv /etc/resolv.conf
ip link set lo up
"""


class NamespacesRefusedError(Exception):
    """This machine lacks the tools, or the right to use them."""


@contextmanager
def namespaces(command, script):
    """Run a script in the namespaces that `command` makes, and yield the id of a process that keeps them open."""
    holding = [*command, "bash", "-ec", f"{script}\necho ready; read"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    try:
        holder = subprocess.Popen(holding, env={"PATH": PATH}, text=True, **pipes)
    except OSError as error:
        raise NamespacesRefusedError(error) from None
    with holder:
        if holder.stdout.readline() != "ready\n":
            raise NamespacesRefusedError(holder.stderr.read().strip())
        yield holder.pid


class Network:
    """A bridge. Closing `stack` ends its hosts and all that runs on them."""

    def __init__(self, stack: ExitStack, logs: Path):
        self.stack, self.logs, self.hosts = stack, logs, []
        self.home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="net")))  # Ray's sockets need it short
        # The spare cable only shows that this kernel can make one.
        script = "ip link add name switch type bridge; ip link set switch up; ip link add name spare type veth"
        pid = stack.enter_context(namespaces(["unshare", "--map-root-user", "--net"], script))
        self.enter = ["nsenter", f"--target={pid}", "--preserve-credentials", "--user", "--net"]

    def ip(self, arguments):
        subprocess.run([*self.enter, "ip", *arguments.split()], env={"PATH": PATH}, check=True)

    def add_host(self, name, variables):
        self.hosts.append(host := Host(self, name, f"192.0.2.{len(self.hosts) + 1}", variables))
        return host


class Host:
    """`home` is its home folder as the test sees it. On the hosts, all homes have one path and different contents."""

    def __init__(self, network, name, address, variables):
        self.network, self.name, self.address, self._started = network, name, address, []
        network.stack.callback(self._reap)
        unshare = [*network.enter, "unshare", "--net", "--uts", "--pid", "--kill-child", "--mount-proc"]
        pid = network.stack.enter_context(namespaces(unshare, BOOT.format(home=network.home, **vars(self))))
        self._proc = Path(f"/proc/{pid}")
        self._enter = ["nsenter", f"--target={pid}", "--preserve-credentials", "--user", "--net", "--uts", "--mount"]
        self._enter += [f"--pid={self._proc}/ns/pid_for_children", "env", f"--chdir={network.home}"]
        self.home = self._proc / "root" / network.home.relative_to("/")
        self._environment = {
            **{name: os.environ[name] for name in INHERITED & os.environ.keys()},
            **loopback_variables(self.home),
            **NO_OUTSIDE_TRAFFIC,
            "PATH": PATH,
            "PYTHONUNBUFFERED": "1",
            "HOME": str(network.home),
            "TMPDIR": str(network.home / "tmp"),
            **variables,
        }
        network.ip(f"link add name {name} type veth peer name eth0 netns {pid}")
        network.ip(f"link set dev {name} master switch up")
        self.run("sh", "-ec", f"ip address add {address}/24 dev eth0; ip link set eth0 up")

    def cut(self):
        """Drop the host's packets at the bridge. Neither end of a connection is told."""
        self.network.ip(f"link set dev {self.name} nomaster")

    def restore(self):
        self.network.ip(f"link set dev {self.name} master switch")

    def run(self, *command):
        """Run a command to its end, and return its output."""
        return subprocess.check_output([*self._enter, *command], env=self._environment, text=True, timeout=300)

    def start(self, label, *command):
        """Start a command, whose output goes to the file in its `log` attribute."""
        log = self.network.logs / f"{self.name}-{label}.log"
        with log.open("w") as output:
            streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
            process = subprocess.Popen([*self._enter, *command], env=self._environment, **streams)
        process.log = log
        self._started.append(process)
        return process

    def unroutable(self):
        """Count the host's attempts to reach an IPv4 address beyond the bridge."""
        names, values = map(str.split, (self._proc / "net" / "snmp").read_text().splitlines()[:2])
        return int(values[names.index("OutNoRoutes")])

    def _reap(self):
        for process in self._started:
            process.wait()
