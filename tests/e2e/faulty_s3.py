"""A proxy in front of a real S3 server, through which a test breaks the requests it chooses."""
import contextlib
import http.client
import http.server
import ssl
import threading
from typing import NamedTuple

from harness import TIMEOUT

# A fault: the request reaches the server, and its answer is lost.
DROP = object()


def error(status, code):
    """A fault: S3's answer with this status and code."""
    return status, f"\n <Error><Code>{code}</Code><Message>Made up</Message></Error>".encode()


class Request(NamedTuple):
    method: str
    path: str
    headers: http.client.HTTPMessage
    length: int


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def forward(self):
        length = int(self.headers["Content-Length"] or 0)
        body = self.rfile.read(length)
        request = Request(self.command, self.path, self.headers, length)
        self.server.requests.append(request)
        fault = self.server.fault(request)
        if fault in (None, DROP):
            # The headers go on as they are, since they are signed.
            origin = http.client.HTTPConnection("127.0.0.1", self.server.origin, timeout=TIMEOUT)
            with contextlib.closing(origin):
                origin.request(self.command, self.path, body, self.headers)
                reply = origin.getresponse()
                status, body, etag = reply.status, reply.read(), reply.getheader("ETag", "")
        else:
            (status, body), etag = fault, ""
        self.send_response(status)
        self.send_header("ETag", etag)
        self.send_header("Content-Length", len(body))
        # libcurl would repeat a request by itself if a used connection closed with no answer.
        self.close_connection = fault is DROP
        if fault is DROP:
            self.wfile.write(b"HTTP/1.1 2")
        else:
            self.end_headers()
            self.wfile.write(body)

    do_GET = do_PUT = do_POST = do_DELETE = forward

    def log_message(self, *_):
        pass


class FaultyS3(http.server.ThreadingHTTPServer):
    """A context manager. `fault(request)` gives a fault or None. `requests` lists all that came.

    With `tls`, a folder from harness.certificates(), it speaks HTTPS.
    """

    def __init__(self, s3, tls=None):
        super().__init__(("127.0.0.1", 0), Handler)
        self.origin, self.requests, self.fault = s3.port, [], lambda request: None
        self.endpoint = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        if tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(tls / "server.pem", tls / "server.key")
            self.socket = context.wrap_socket(self.socket, server_side=True)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.05,)).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A server that is killed breaks its connections."""
