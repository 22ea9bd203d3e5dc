"""Several hosts on one machine, each with its own network, name and mounts. Needs root.

They share a private subnet with no default route, and no link leads to the machine's own network.
The namespaces have no names, so they end with their last process.
"""

import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import documented
from cluster.servers import running, wait_for_line

ADDRESSES = {"head": "10.77.0.1", "worker1": "10.77.0.2", "worker2": "10.77.0.3"}
_UNSHARE = ["unshare", "--net", "--uts", "--mount"]


class Host(NamedTuple):
    name: str
    pid: int

    def command(self, *arguments):
        """The command that runs `arguments` on this host, in its root folder."""
        return ["nsenter", f"--target={self.pid}", "--net", "--uts", "--mount", *arguments]

    def run(self, script):
        return documented.run(self.command("bash", "-ec", script), os.environ)

    @property
    def variables(self):
        return {"SPARK_LOCAL_IP": ADDRESSES[self.name], "SPARK_LOCAL_HOSTNAME": self.name}

    @property
    def sent_bytes(self):
        return int(self.run("grep eth0: /proc/net/dev").split()[9])


def can_make_hosts():
    tools = all(map(shutil.which, ("unshare", "nsenter", "ip")))
    return tools and subprocess.run([*_UNSHARE, "true"], capture_output=True).returncode == 0


@contextmanager
def hosts(folder, private):
    """The head and the workers. Each worker has an empty folder of its own at `private`."""
    names = folder / "hosts"
    lines = ["127.0.0.1 localhost", *(f"{ip} {name}" for name, ip in ADDRESSES.items())]
    names.write_text("\n".join(lines) + "\n")
    with ExitStack() as stack:
        made = []
        for name in ADDRESSES:
            log, hold = folder / f"{name}.log", ["bash", "-c", "echo ready; exec sleep 3600"]
            process = stack.enter_context(running([*_UNSHARE, *hold], log, os.environ))
            wait_for_line(process, log, "ready")
            made.append(host := Host(name, process.pid))
            host.run(f"hostname {name}; mount --bind '{names}' /etc/hosts; ip link set lo up")
        head, *workers = made
        head.run("ip link add eth0 type bridge")
        for worker in workers:
            head.run(
                f"ip link add {worker.name} type veth peer name eth0 netns {worker.pid}\n"
                f"ip link set {worker.name} master eth0 up"
            )
            worker.run(f"mount -t tmpfs none '{private}'")
        for host in made:
            host.run(f"ip address add {ADDRESSES[host.name]}/24 dev eth0; ip link set eth0 up")
        yield made
