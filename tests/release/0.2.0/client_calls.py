"""Uses what release 0.2.0 added to its Python package, beyond the manual's examples."""
import io
from pathlib import Path

import numpy
import PIL.Image

import texsynth

colour = numpy.asarray(PIL.Image.open("rock/Rock7_1K_Color.png"))
height = numpy.asarray(PIL.Image.open("rock/Rock7_1K_Displacement.png")).astype(numpy.uint16) * 257

with texsynth.local(threads=1) as client:
    request = texsynth.Request({"base_color": colour, "height": height}, size=(96, 64), variants=2,
                               mirror="both", rotate=90, labels={"level": "castle"})
    result = client.run(request)
    assert (result.array().shape, len(result.data)) == ((64, 96, 3), 4)
    assert result.array("height", variant=1).dtype == numpy.uint16
    assert result.job.report.samples[0].structure == "none"

    result = client.run(texsynth.Request(PIL.Image.fromarray(colour), size=80))
    assert result.image().size == PIL.Image.open(io.BytesIO(result.read())).size == (80, 80)

    hole = numpy.zeros(colour.shape[:2], bool)
    hole[24:40, 24:40] = True
    filled = client.run(texsynth.Request(colour, fill=hole, fill_grow=1)).array()
    assert (filled[:4] == colour[:4]).all() and (filled[hole] != colour[hole]).any()

    result = client.run(texsynth.Request("rock", size=96, save_mapping="rock.mapping"), "laid")
    assert [Path(path).name for path in result.attachments] == ["rock.mapping"]
    again = client.run(texsynth.Request("rock", mapping="rock.mapping"), "applied")
    assert [Path(path).read_bytes() for path in again.files] == [
        Path(path).read_bytes() for path in result.files]

    client.run(texsynth.Request("rock", size=64, pack="unity", exclude=["*Displacement*"]), "unity")
    assert len(client.run_each(texsynth.Request("rock", size=64), "each")) == 1

    [job] = client.list(state="succeeded", labels={"level": "castle"}, limit=5)
    stored = client.usage().stored_bytes
    client.delete(job.id)
    assert client.usage().stored_bytes < stored
    digests = [image.digest for image in client.images()]
    client.delete_image(digests[0])
    assert [image.digest for image in client.images()] == digests[1:]
