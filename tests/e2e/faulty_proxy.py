"""A proxy in front of a real server, through which a test breaks the calls it chooses."""
import collections
from concurrent.futures import ThreadPoolExecutor

import grpc

from harness import TIMEOUT
from stock_stubs import pb


class FaultyProxy(grpc.GenericRpcHandler):
    """`faults[rpc](responses, context, number)` gives what the client gets in place of the server's
    responses to its call `number`, counted from 1. `requests[rpc]` has each call's first message.
    """

    def __init__(self, server, **faults):
        self.channel = server.client().channel
        self.faults = faults
        self.requests = collections.defaultdict(list)
        self._server = grpc.server(ThreadPoolExecutor(8), [self])
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self._server.stop(0).wait()

    def service(self, handler_call_details):
        path = handler_call_details.method
        rpc = path.rsplit("/", 1)[1]

        def forward(requests):
            for data in self.channel.stream_stream(path)(iter(requests), timeout=TIMEOUT):
                yield getattr(pb, rpc + "Response").FromString(data)

        def handle(requests, context):
            requests = list(requests)
            self.requests[rpc].append(getattr(pb, rpc + "Request").FromString(requests[0]))
            fault = self.faults.get(rpc, lambda responses, *_: responses)
            try:
                for response in fault(forward(requests), context, len(self.requests[rpc])):
                    yield response.SerializeToString()
            except grpc.RpcError as error:
                context.set_trailing_metadata(error.trailing_metadata())
                context.abort(error.code(), error.details())

        # On the wire, every kind of call is a pair of streams.
        return grpc.stream_stream_rpc_method_handler(handle)


def cut_after(messages, calls=1):
    """A fault: the first `calls` calls reach the server, but break after that many responses."""
    def fault(responses, context, number):
        for index, response in enumerate(responses):
            if number <= calls and index == messages:
                context.abort(grpc.StatusCode.UNAVAILABLE, "the replica died")
            yield response
    return fault


def edited(edit):
    """A fault: `edit` changes each response."""
    def fault(responses, *_):
        for response in responses:
            edit(response)
            yield response
    return fault
