"""The channel to a server, and the retrying of calls on it."""
import functools
import json
import math
import os
import random
import re
import time
from pathlib import Path
from typing import Any, Callable, Iterator, Optional, TypeVar

import grpc  # type: ignore

from texsynth.errors import DamagedOutput, Error, InvalidRequest, Unavailable
from texsynth.images import StrPath
from texsynth.v1.service_pb2_grpc import SynthesisServiceStub

T = TypeVar("T")

# In seconds. A proxy answers pings for a replica that hangs, so only a deadline moves a call on.
CALL_TIMEOUT = 30.0
_FIRST_WAIT = 0.05
_LONGEST_WAIT = 2.0

_TRANSIENT = {"UNAVAILABLE", "DEADLINE_EXCEEDED", "CANCELLED", "ABORTED"}
_INVALID = {"INVALID_ARGUMENT", "OUT_OF_RANGE", "NOT_FOUND", "ALREADY_EXISTS",
            "FAILED_PRECONDITION", "UNAUTHENTICATED", "PERMISSION_DENIED"}
# How gRPC reports a stream that a proxy cut when its backend died, and a channel that is down.
_CUT = re.compile("RST_STREAM|Stream removed")
_UNCONNECTED = re.compile("all backends|failed to connect|DNS resolution|resolving|empty address")


def _setting(given: Optional[StrPath], variable: str) -> str:
    return os.fspath(given) if given is not None else os.environ.get(f"TEXSYNTH_{variable}", "")


def _read_token(path: str) -> str:
    """Windows' shells and editors may have saved it as UTF-16, with or without a mark."""
    data = Path(path).read_bytes()
    # JSON, like a token, starts with ASCII, which is what tells its encoding.
    return data.decode(json.detect_encoding(data), errors="replace")


class Connection:
    """Thread-safe. The arguments are Client's, but `tls` may be None for never."""

    def __init__(self, server: Optional[str], token: Optional[str], tls: Optional[bool],
                 tls_ca: Optional[StrPath], tls_cert: Optional[StrPath],
                 tls_key: Optional[StrPath], retry_for: float) -> None:
        self._address = _setting(server, "SERVER") or "127.0.0.1:50051"
        self._retry_for = retry_for
        self._reached = False

        token_file = _setting(None, "TOKEN_FILE") if token is None else ""
        token = _read_token(token_file) if token_file else _setting(token, "TOKEN")
        if not re.fullmatch(r"[!-~]*", token.strip()):
            raise InvalidRequest("the token must be one word of printable ASCII")
        self._metadata = [("authorization", f"Bearer {token.strip()}")] if token else []

        paths = [_setting(tls_ca, "TLS_CA"), _setting(tls_key, "TLS_CLIENT_KEY"),
                 _setting(tls_cert, "TLS_CLIENT_CERT")]
        if bool(paths[1]) != bool(paths[2]):
            raise InvalidRequest("mutual TLS needs both tls_cert and tls_key")
        target = re.sub(r"^(http|grpc)s?://", "", self._address).rstrip("/")
        options = {
            "grpc.lb_policy_name": "round_robin",
            "grpc.enable_retries": 0,
            "grpc.initial_reconnect_backoff_ms": 100,
            "grpc.max_reconnect_backoff_ms": 2000,
            # Despite its name, how long one try to connect may take.
            "grpc.min_reconnect_backoff_ms": 4000,
            "grpc.dns_min_time_between_resolutions_ms": 2000,
            "grpc.keepalive_time_ms": 30000,
            "grpc.enable_http_proxy": int(not target.startswith(("127.", "localhost:", "[::1]:"))),
        }
        if tls is not None and (
                tls or any(paths) or self._address.startswith(("https://", "grpcs://"))
                or _setting(None, "TLS").lower() in ("1", "true", "yes", "on")):
            pems = [Path(path).read_bytes() if path else None for path in paths]
            self._channel = grpc.secure_channel(target, grpc.ssl_channel_credentials(*pems),
                                                list(options.items()))
        else:
            self._channel = grpc.insecure_channel(target, list(options.items()))
        self._stub = SynthesisServiceStub(self._channel)  # type: ignore[no-untyped-call]

    def close(self) -> None:
        self._channel.close()

    def call(self, method: str, request: object, timeout: float = CALL_TIMEOUT) -> Any:
        """One try, for use inside retry()."""
        response = getattr(self._stub, method)(request, timeout=timeout, metadata=self._metadata)
        self._reached |= not isinstance(response, grpc.Call)
        return response

    def unary(self, method: str, request: object) -> Any:
        """A call that is safe to repeat."""
        return self.retry(functools.partial(self.call, method, request))

    def stream(self, method: str, request: object) -> Iterator[Any]:
        """A stream that starts again whenever it breaks, from `request` as it is by then."""
        return self._resume(functools.partial(self.call, method, request))

    def retry(self, attempt: Callable[[], T]) -> T:
        """Calls `attempt` until it works, fails for good, or has failed for too long."""
        [result] = self._resume(lambda: iter([attempt()]))
        return result

    def _resume(self, attempt: Callable[[], Iterator[T]]) -> Iterator[T]:
        wait, deadline = _FIRST_WAIT, math.inf
        while True:
            try:
                for item in attempt():
                    self._reached, wait, deadline = True, _FIRST_WAIT, math.inf
                    yield item
                return
            except grpc.RpcError as error:
                pushback = self._pushback(error)
                now = time.monotonic()
                deadline = min(deadline, now + self._retry_for)
                # A long stream outlives its call's deadline as a matter of course.
                if now >= deadline and (wait > _FIRST_WAIT
                                        or error.code().name != "DEADLINE_EXCEEDED"):
                    raise Unavailable(f"the server at {self._address} is unavailable: "
                                      f"{error.details()}") from None
            # Jitter keeps clients that failed together from returning together.
            time.sleep(min((pushback or wait) * random.uniform(1, 1.5), deadline - now))
            wait = min(2 * wait, _LONGEST_WAIT)

    def _pushback(self, error: Any) -> float:
        """The seconds that the server asks us to wait, or 0. Raises if `error` is final."""
        code, details = error.code().name, error.details() or ""
        if not self._reached and code not in _INVALID and _UNCONNECTED.search(details):
            raise Unavailable(f"cannot reach a server at {self._address}: {details}") from None
        hint = dict(error.trailing_metadata() or ()).get("grpc-retry-pushback-ms", "")
        if code == "RESOURCE_EXHAUSTED" and hint.isdigit():
            return int(hint) / 1000
        if code in _TRANSIENT or (code in ("INTERNAL", "UNKNOWN") and _CUT.search(details)):
            return 0
        if code == "DATA_LOSS":
            raise DamagedOutput(details) from error
        raise (InvalidRequest if code in _INVALID else Error)(details) from error


def code_of(error: BaseException) -> str:
    """The name of the gRPC status code behind an Error, or ""."""
    return str(error.__cause__.code().name) if isinstance(error.__cause__, grpc.RpcError) else ""
