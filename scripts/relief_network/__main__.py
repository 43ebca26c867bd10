"""The command line of scripts/train-network."""
import argparse
import os
from pathlib import Path

import cv2
import torch

from . import export, train

ROOT = Path(__file__).resolve().parents[2]
WEIGHTS = ROOT / "engine/network/weights.bin"


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="scripts/train-network",
        description="Trains the network, or goes on from its checkpoint, and writes its weights.")
    parser.add_argument("--work", type=Path, default=ROOT / "build/network",
                        help="the folder for drawings and the checkpoint")
    parser.add_argument("--export-only", action="store_true",
                        help="write the checkpoint's weights without training any further")
    parser.add_argument("--from-stage", type=int, choices=range(len(train.STAGES)),
                        help="start at this stage with the engine's weights, in a new --work")
    arguments = parser.parse_args()
    cv2.setNumThreads(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    if arguments.from_stage is not None:
        if (arguments.work / train.CHECKPOINT).exists():
            parser.error(f"{arguments.work} holds a checkpoint; give another --work")
        arguments.work.mkdir(parents=True, exist_ok=True)
        train.write_checkpoint(arguments.work, train.checkpoint_before(
            arguments.from_stage, export.read_weights(WEIGHTS)))
    if arguments.export_only:
        if not (arguments.work / train.CHECKPOINT).exists():
            parser.error(f"{arguments.work} holds no checkpoint; train first")
    elif "TEXSYNTH_CORPUS" in os.environ:
        arguments.work.mkdir(parents=True, exist_ok=True)
        train.train(Path(os.environ["TEXSYNTH_CORPUS"]), arguments.work)
    else:
        parser.error("set TEXSYNTH_CORPUS to the folder that holds library/")
    weights = train.read_checkpoint(arguments.work).average
    export.write_weights(weights, WEIGHTS)
    export.write_reference(weights, ROOT / "tests/engine/network")


main()
