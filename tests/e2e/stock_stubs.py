"""The API as any stranger would get it: protoc's Python output, made afresh from proto/.

`pb` holds the messages and enum values of all files. The generated package is renamed, so that it
does not hide the project's own `texsynth`.
"""
import importlib
import shutil
import subprocess
import sys
import tempfile
import types
from pathlib import Path

PROTO = Path(__file__).resolve().parents[2] / "proto"


def _generate():
    files = sorted(PROTO.glob("texsynth/v1/*.proto"))
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["protoc", f"-I{PROTO}", f"--python_out={folder}", f"--grpc_out={folder}",
                        f"--plugin=protoc-gen-grpc={shutil.which('grpc_python_plugin')}", *files],
                       check=True)
        package = Path(folder, "texsynth").rename(Path(folder, "stock_texsynth"))
        for module in package.glob("v1/*.py"):
            module.write_text(module.read_text().replace("from texsynth.", "from stock_texsynth."))
        sys.path.insert(0, folder)
        names = {}
        for file in files:
            names.update(vars(importlib.import_module(f"stock_texsynth.v1.{file.stem}_pb2")))
        service = importlib.import_module("stock_texsynth.v1.service_pb2_grpc")
        sys.path.remove(folder)
    return types.SimpleNamespace(**names), service.SynthesisServiceStub


pb, Stub = _generate()
