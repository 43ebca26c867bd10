"""A real S3 server that checks signatures, on loopback, in a temporary folder: OpenStack Swift.

Run as a program, it prints its endpoint and serves, with the bucket "files", until its standard
output is closed.
"""
import contextlib
import getpass
import hashlib
import itertools
import os
import signal
import socket
import subprocess
from urllib.parse import quote
from xml.etree import ElementTree

from local_service import LocalService, announce_and_wait
from postgres import free_port, tool, wait_until

ACCESS_KEY, SECRET = "studio:first", "s3-5ecret/of+the-tests"
# Another user of the same account, to rotate to.
SECOND_KEY, SECOND_SECRET = "studio:second", "another#s3;5ecret"
BACK_ENDS = ("object", "container", "account")
FILTERS = ("catch_errors", "gatekeeper", "listing_formats", "s3api", "copy", "slo", "dlo")

MAKE_RINGS = """
import sys
from swift.common.ring import RingBuilder
for part, port in zip(sys.argv[1::2], map(int, sys.argv[2::2])):
    ring = RingBuilder(4, 1, 1)
    ring.add_dev(dict(id=0, region=1, zone=1, ip="127.0.0.1", port=port, device="d1", weight=1,
                      replication_ip="127.0.0.1", replication_port=port, meta=""))
    ring.rebalance()
    ring.get_ring().save(f"{part}.ring.gz")
"""


def variables(endpoint, **more):
    """All that tells texsynthd where S3 is, so that nothing of the caller's own account counts."""
    return {"AWS_ENDPOINT_URL_S3": endpoint, "AWS_REGION": "us-east-1", "AWS_PROFILE": "",
            "AWS_ACCESS_KEY_ID": ACCESS_KEY, "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_SESSION_TOKEN": "", "AWS_CA_BUNDLE": "", "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull, "AWS_WEB_IDENTITY_TOKEN_FILE": "",
            "AWS_ROLE_ARN": "", "AWS_CONTAINER_CREDENTIALS_FULL_URI": "",
            "AWS_IGNORE_CONFIGURED_ENDPOINT_URLS": "", "no_proxy": "*", **more}


class S3(LocalService):
    """A context manager. Its listings have at most `page` entries."""

    def __init__(self, page=1000):
        super().__init__("s3")
        self._page = page
        self._ports = {}
        for part in ("proxy", "memcached", *BACK_ENDS):
            self._ports[part] = next(port for port in iter(free_port, None)
                                     if port not in self._ports.values())
        self.port = self._ports["proxy"]
        self.endpoint = f"http://127.0.0.1:{self.port}"
        self.env = variables(self.endpoint)
        self._processes = {}
        self._names = itertools.count()

    def _set_up(self):
        self._configure()
        self.start()

    def _kill(self):
        self.stop(*self._ports)

    def start(self):
        """Starts the parts that are not running."""
        for part, port in self._ports.items():
            if part in self._processes:
                continue
            command = ([tool("memcached"), "-u", "nobody", "-l", "127.0.0.1", "-p", str(port)]
                       if part == "memcached"
                       else [tool(f"swift-{part}-server"), self.folder / f"{part}.conf", "-v"])
            with open(self.folder / f"{part}.log", "ab") as log:
                self._processes[part] = subprocess.Popen(command, stdin=subprocess.DEVNULL,
                                                         stdout=log, stderr=log)
        for part in self._ports:
            wait_until(lambda: self._listens(part), f"Swift's {part} to start")

    def stop(self, *parts):
        """Without "proxy" connections are refused, and without "object" requests get a 503."""
        for part in parts:
            if process := self._processes.pop(part, None):
                process.kill()
                process.wait()

    @contextlib.contextmanager
    def frozen(self):
        """Connections are accepted, and then nothing comes."""
        self._processes["proxy"].send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._processes["proxy"].send_signal(signal.SIGCONT)

    def new_bucket(self, name=None):
        name = name or f"bucket{next(self._names)}"
        self.request("PUT", name)
        return name

    def keys(self, bucket):
        """Of its objects, and of its unfinished uploads."""
        def listed(query):
            page = ElementTree.fromstring(self.request("GET", f"{bucket}?{query}"))
            return [key.text for key in page.iterfind("*/{*}Key")]

        keys = []
        while more := listed("marker=" + quote(keys[-1] if keys else "", safe="")):
            keys += more
        return sorted(keys + listed("uploads="))

    def request(self, method, path, body=b""):
        return subprocess.run(
            ["curl", "-qsS", "--fail-with-body", "--noproxy", "*", "--max-time", "120",
             "--aws-sigv4", "aws:amz:us-east-1:s3", "-X", method,
             "-H", f"x-amz-content-sha256: {hashlib.sha256(body).hexdigest()}",
             *(["--data-binary", "@-", "-H", "Content-Type: application/octet-stream"] if body
               else ["-H", "Content-Length: 0"]),
             f"http://{quote(ACCESS_KEY)}:{quote(SECRET, safe='')}@127.0.0.1:{self.port}/{path}"],
            input=body, stdout=subprocess.PIPE, check=True).stdout

    def _configure(self):
        (self.folder / "node" / "d1").mkdir(parents=True)
        subprocess.run(["/usr/bin/python3", "-c", MAKE_RINGS,
                        *(str(word) for part in BACK_ENDS for word in (part, self._ports[part]))],
                       cwd=self.folder, check=True)
        for part in BACK_ENDS:
            self._write_settings(part, f"{part}-server")
        options = {"s3api": f"max_bucket_listing={self._page}\n"}
        filters = "".join(f"[filter:{name}]\nuse=egg:swift#{name}\n{options.get(name, '')}"
                          for name in FILTERS)
        users = "".join(f"user_{key.replace(':', '_')}={secret} .admin\n"
                        for key, secret in ((ACCESS_KEY, SECRET), (SECOND_KEY, SECOND_SECRET)))
        self._write_settings(
            "proxy",
            "catch_errors gatekeeper cache listing_formats s3api tempauth copy slo dlo "
            "proxy-server",
            # By default it would shun a part that has failed for a minute.
            "account_autocreate=true\nerror_suppression_interval=0\n"
            f"{filters}[filter:tempauth]\nuse=egg:swift#tempauth\n{users}"
            "[filter:cache]\nuse=egg:swift#memcache\n"
            f"memcache_servers=127.0.0.1:{self._ports['memcached']}\n")

    def _write_settings(self, part, pipeline, more=""):
        (self.folder / f"{part}.conf").write_text(
            f"[DEFAULT]\nbind_ip=127.0.0.1\nbind_port={self._ports[part]}\nworkers=0\n"
            f"user={getpass.getuser()}\nswift_dir={self.folder}\ndevices={self.folder}/node\n"
            "mount_check=false\nfallocate_reserve=0\nlog_level=WARNING\n"
            f"[pipeline:main]\npipeline={pipeline}\n"
            f"[app:{part}-server]\nuse=egg:swift#{part}\n{more}")

    def _listens(self, part):
        if self._processes[part].poll() is not None:
            raise RuntimeError(f"{part} ended:\n" + (self.folder / f"{part}.log").read_text())
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self._ports[part])) == 0


if __name__ == "__main__":
    with S3(page=5) as server:
        server.new_bucket("files")
        announce_and_wait(server.endpoint)
