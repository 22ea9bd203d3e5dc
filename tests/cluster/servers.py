"""HDFS, YARN and an S3 server as processes on loopback, or on a host of `cluster.hosts`."""

import ipaddress
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from xml.sax.saxutils import escape

import documented
import psutil

from kromfac_spark.engine.spark.jars import java

HOST = "127.0.0.1"


def wait_for(condition, what, seconds=600):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Timed out waiting for {what}."
        time.sleep(0.1)
    return value


def kill_tree(pid):
    with suppress(psutil.NoSuchProcess):
        root = psutil.Process(pid)
        for process in [root, *root.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.kill()


@contextmanager
def running(arguments, log, env, cwd=None):
    """A process whose output goes to `log`. It and its descendants end with the block."""
    with log.open("w") as output:
        process = subprocess.Popen(
            list(map(str, arguments)),
            env=env,
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
    try:
        yield process
    finally:
        if process.poll() is None:
            kill_tree(process.pid)
        process.wait()


def wait_for_line(process, log, text):
    def logged():
        ended = process.poll() is not None
        found = text in log.read_text(errors="replace")
        assert found or not ended, log.read_text(errors="replace")[-6000:]
        return found

    wait_for(logged, f"'{text}' in {log}")


class Site:
    """The configuration of one small cluster, and its servers."""

    def __init__(self, folder, jars, host=None):
        self.host, self.hostname = host, host.name if host else HOST
        self.folder, self.jars, self.conf = folder, jars, folder / "conf"
        self.conf.mkdir()
        with ExitStack() as reserved:

            def address():
                listener = reserved.enter_context(socket.create_server((HOST, 0)))
                return f"{self.hostname}:{listener.getsockname()[1]}"

            self.namenode, self.webhdfs, self.s3 = address(), address(), address()
            self._write("core-site", self._core())
            self._write("hdfs-site", self._hdfs(address))
            self._write("yarn-site", self._yarn(address))
        queues = {"root.queues": "default", "root.default.capacity": 100}
        queues["maximum-am-resource-percent"] = 1
        self._write("capacity-scheduler", {"yarn.scheduler.capacity": queues})

    def environment(self, **variables):
        """Without the user's AWS variables, which Spark would put above this site's S3 settings."""
        inherited = documented.environment(
            HADOOP_CONF_DIR=self.conf, no_proxy=f"{HOST},localhost", **variables
        )
        kept = {name: value for name, value in inherited.items() if not name.startswith("AWS_")}
        return kept | {"AWS_EC2_METADATA_DISABLED": "true"}

    def hadoop(self, main_class, *arguments):
        """The command that runs one of Hadoop's classes."""
        options = ["-Xmx384m", "--add-opens=java.base/java.lang=ALL-UNNAMED"]
        class_path = f"{self.conf}:{self.jars}/hadoop/*"
        command = [java(), *options, "-cp", class_path, f"org.apache.hadoop.{main_class}"]
        return [*(self.host.command(*command) if self.host else command), *arguments]

    @contextmanager
    def hdfs(self):
        namenode = "hdfs.server.namenode.NameNode"
        documented.run(self.hadoop(namenode, "-format", "-force"), self.environment())
        datanode = self.hadoop("hdfs.server.datanode.DataNode")
        with (
            self._serving("namenode", self.hadoop(namenode), "NameNode RPC up"),
            self._serving("datanode", datanode, "Successfully sent block report"),
        ):
            yield

    @contextmanager
    def yarn(self):
        """Yields the NodeManager's process. Its containers find a Python without libraries."""
        path = f"{documented.bare_python(self.folder / 'python')}:/usr/bin:/bin"
        node = {"PATH": path, "JAVA_HOME": Path(java()).resolve().parents[1]}
        manager = self.hadoop("yarn.server.resourcemanager.ResourceManager")
        worker = self.hadoop("yarn.server.nodemanager.NodeManager")
        with (
            self._serving("resourcemanager", manager, "Transitioned to active state"),
            self._serving("nodemanager", worker, "Registered with ResourceManager", **node) as nm,
        ):
            yield nm

    def s3_server(self):
        script, port = Path(__file__).with_name("s3_server.py"), self.s3.partition(":")[2]
        return self._serving("s3", [sys.executable, "-P", script, port], "Running on")

    @contextmanager
    def _serving(self, name, arguments, ready, **variables):
        log = self.folder / f"{name}.log"
        with running(arguments, log, self.environment(**variables), self.folder) as process:
            wait_for_line(process, log, ready)
            server = psutil.Process(process.pid)
            for connection in [] if self.host else server.net_connections():
                assert ipaddress.ip_address(connection.laddr.ip).is_loopback, (name, connection)
            yield server

    def _core(self):
        """With an endpoint, a region and keys, S3A looks for none of them elsewhere."""
        return {
            "fs": {"defaultFS": f"hdfs://{self.namenode}"},
            "hadoop": {"tmp.dir": self.folder / "data"},
            "fs.s3a": {
                "endpoint": f"http://{self.s3}",
                "endpoint.region": "us-east-1",
                "path.style.access": "true",
                "connection.ssl.enabled": "false",
                "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
                "access.key": "test",
                "secret.key": "test",
                "retry.limit": 2,
            },
        }

    def _hdfs(self, address):
        ports = {name: address() for name in ("address", "http.address", "ipc.address")}
        return {
            "dfs": {"replication": 1},
            "dfs.namenode": {"http-address": self.webhdfs},
            "dfs.datanode": {"hostname": self.hostname, **ports},
        }

    def _yarn(self, address):
        def addresses(*services):
            named = {f"{service}address": address() for service in ("", "webapp.", *services)}
            return {"hostname": HOST, "bind-host": HOST, **named}

        passed_on = "JAVA_HOME,PATH,SPARK_LOCAL_IP,SPARK_LOCAL_HOSTNAME,JAVA_TOOL_OPTIONS"
        return {
            "yarn.resourcemanager": addresses("scheduler.", "resource-tracker.", "admin."),
            "yarn.scheduler": {"maximum-allocation-mb": 2**15},
            "yarn.nodemanager": {
                **addresses("localizer."),
                "resource.memory-mb": 2**16,  # only what YARN counts, so that conf/yarn.conf fits
                "vmem-check-enabled": "false",
                "local-dirs": self.folder / "containers",
                "log-dirs": self.folder / "logs",
                "disk-health-checker.enable": "false",
                "env-whitelist": f"{passed_on},AWS_EC2_METADATA_DISABLED",
            },
        }

    def _write(self, name, groups):
        properties = [
            f"<property><name>{prefix}.{key}</name><value>{escape(str(value))}</value></property>\n"
            for prefix, group in groups.items()
            for key, value in group.items()
        ]
        text = f"<configuration>\n{''.join(properties)}</configuration>\n"
        (self.conf / f"{name}.xml").write_text(text)
