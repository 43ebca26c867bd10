"""Uses what release 0.1.0 documents of its Python package, beyond the manual's two examples."""
import texsynth

SLOW = {"size": 2048, "method": "quilt",
        "options": {"patch_size": 8, "overlap": 3, "exhaustive": True}}


def raises(error, call, *arguments):
    try:
        call(*arguments)
    except error as caught:
        return isinstance(caught, texsynth.Error)
    return False


with texsynth.Client(retry_for=5) as client:
    states = []
    request = texsynth.Request("rock", size=(96, 64), variants=2, tile="x", format="tiff", seed=3,
                               weights={"height": 2}, labels={"level": "castle"}, priority=1,
                               cache=False, time_limit=100)
    result = client.run(request, "maps", preview="look.png", progress=states.append)
    assert len(result.files) == len(result.job.outputs) == 6
    assert (result.method, result.cached, list(result.warnings)) == ("auto", False, [])
    assert states[-1].fraction == 1 and isinstance(states[-1].stage, str)

    colour = "rock/Rock7_1K_Color.png"
    by_role = texsynth.Sample({"base_color": colour, "height": "rock/Rock7_1K_Roughness.png"})
    job_id = client.submit(texsynth.Request(by_role, make_tileable=True, preview=True))
    assert client.wait(job_id).size.width == 64
    assert len(client.get(job_id, "tileable", preview="tileable.png").files) == 2

    assert raises(texsynth.InvalidRequest, client.submit, texsynth.Request(colour, size=10**6))
    job_id = client.submit(texsynth.Request("samples/gravel.png", **SLOW))
    client.cancel(job_id)
    assert raises(texsynth.JobFailed, client.wait, job_id)
