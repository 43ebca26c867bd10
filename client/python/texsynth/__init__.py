"""Client of texsynth, which grows small samples into seamless textures and materials.

    import texsynth

    with texsynth.Client("127.0.0.1:50051") as client:
        client.run(texsynth.Request("brick.png", size=1024), "wall.png", progress=print)
"""
from texsynth.client import Client, Progress, Result
from texsynth.errors import Error, InvalidRequest, JobFailed, Unavailable
from texsynth.request import Request, Sample

__all__ = ["Client", "Error", "InvalidRequest", "JobFailed", "Progress", "Request", "Result",
           "Sample", "Unavailable"]
