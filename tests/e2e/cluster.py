"""Replicas behind a real HAProxy with the shipped configuration, all on loopback.

As in Compose, each replica has its own address and the same ports, and HAProxy finds them by name.
"""
import contextlib
import csv
import http.client
import socket
import socketserver
import struct
import subprocess
import threading

from harness import ROOT, TIMEOUT, Server, environment
from postgres import free_port, wait_until

HOSTS = ["127.0.0.2", "127.0.0.3", "127.0.0.4"]


class NameServer(socketserver.BaseRequestHandler):
    """Answers every question for addresses with HOSTS."""

    def handle(self):
        query, sender = self.request
        question = query[12:query.index(0, 12) + 5]
        hosts = HOSTS if question[-4:-2] == b"\0\1" else []
        reply = query[:2] + struct.pack(">5H", 0x8180, 1, len(hosts), 0, 0) + question
        for host in hosts:
            reply += struct.pack(">3HIH", 0xC00C, 1, 1, 60, 4) + socket.inet_aton(host)
        sender.sendto(reply, self.client_address)


class Cluster:
    """A context manager. `flags` and `env` go to each replica, and `variables` to HAProxy.

    With `web`, HTTP is served too.
    """

    def __init__(self, folder, store, *flags, env=None, web=False, **variables):
        port, ops_port, front_port, self._stats_port, http_port, front_http_port = self._ports(6)
        self.address = f"127.0.0.1:{front_port}"
        self.http_address = f"127.0.0.1:{front_http_port}"
        if web:
            variables.update(HTTP_BIND=self.http_address, HTTP_PORT=str(http_port))
        self.replicas = [Server(folder / f"replica-{host}.log", f"--listen={host}:{port}",
                                f"--ops-listen={host}:{ops_port}",
                                *[f"--http-listen={host}:{http_port}"] * web, *flags, store=store,
                                env=env)
                         for host in HOSTS]
        self._log = folder / "haproxy.log"
        self._variables = {"BIND": self.address, "STATS_BIND": f"127.0.0.1:{self._stats_port}",
                           "REPLICAS": "texsynthd", "REPLICA_PORT": str(port),
                           "OPS_PORT": str(ops_port), **variables}

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            for replica in self.replicas:
                stack.push(replica).launch()
            for replica in self.replicas:
                replica.start()

            names = stack.enter_context(socketserver.UDPServer(("127.0.0.1", 0), NameServer))
            threading.Thread(target=names.serve_forever, args=(0.05,)).start()
            stack.callback(names.shutdown)
            self._variables["NAMESERVER"] = "%s:%d" % names.server_address

            self._haproxy = stack.enter_context(subprocess.Popen(
                ["/usr/sbin/haproxy", "-db", "-f", ROOT / "deploy/compose/haproxy.cfg"],
                env=environment(**self._variables), stdin=subprocess.DEVNULL,
                stdout=stack.enter_context(self._log.open("w")), stderr=subprocess.STDOUT))
            stack.callback(self._haproxy.kill)
            for replica in self.replicas:
                self.await_status(replica, "UP")
                if "HTTP_BIND" in self._variables:
                    self.await_status(replica, "UP", web=True)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def stats(self, replica, web=False):
        """HAProxy's row for a replica, with such columns as `status` and `stot`; or {}."""
        assert self._haproxy.poll() is None, self._log.read_text()
        page = http.client.HTTPConnection("127.0.0.1", self._stats_port, timeout=TIMEOUT)
        with contextlib.closing(page), contextlib.suppress(ConnectionError):
            page.request("GET", "/stats;csv")
            for row in csv.DictReader(page.getresponse().read().decode().splitlines()):
                if row["addr"] == (replica.http_address if web else replica.address):
                    return row
        return {}

    def await_status(self, replica, status, web=False):
        wait_until(lambda: self.stats(replica, web).get("status") == status,
                   f"HAProxy to see {replica.address} as {status}")

    @staticmethod
    def _ports(count):
        ports = set()
        while len(ports) < count:
            ports.add(free_port())
        return ports
