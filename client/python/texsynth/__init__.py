"""Client of texsynth, which grows small samples into seamless textures and materials.

    import texsynth

    with texsynth.Client("127.0.0.1:50051") as client:
        client.run(texsynth.Request("wall.jpg", size=1024), "wall.png", progress=print)

    with texsynth.local() as client:
        larger = client.run(array).array()
"""
from texsynth.client import Client, Progress
from texsynth.errors import Error, InvalidRequest, JobFailed, TooFaulty, Unavailable
from texsynth.private_server import local
from texsynth.request import Request, Sample
from texsynth.result import Result

__all__ = ["Client", "Error", "InvalidRequest", "JobFailed", "Progress", "Request", "Result",
           "Sample", "TooFaulty", "Unavailable", "local"]
