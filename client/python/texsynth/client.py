"""Images in, textures out."""
import contextlib
import dataclasses
import hashlib
import logging
import os
from pathlib import Path
from typing import Callable, Iterator, List, Mapping, Optional, Sequence, Union

from texsynth.connection import CALL_TIMEOUT, Connection, code_of
from texsynth.destination import Destination
from texsynth.errors import DamagedInput, DamagedOutput, Error, InvalidRequest, JobFailed, TooFaulty
from texsynth.folders import Folders, tell_folder
from texsynth.images import Image, StrPath
from texsynth.request import (Request, Sample, Submission, attachment_paths, enum_number,
                              other_files, read_pieces, samples_of)
from texsynth.result import Result as Result  # Release 0.1.0 had it in this module.
from texsynth.v1 import job_pb2, service_pb2

_LOG = logging.getLogger("texsynth")
_ENDED = (job_pb2.JOB_STATE_SUCCEEDED, job_pb2.JOB_STATE_FAILED, job_pb2.JOB_STATE_CANCELLED)
# What a failed job raises, by its gRPC code: INVALID_ARGUMENT and DATA_LOSS.
_FAILURES = {3: InvalidRequest, 15: DamagedInput}
# Enough for a damaged input and then a damaged output.
_MAX_RUNS = 3
_PAGE_SIZE = 500
_SLOWEST_UPLOAD_BYTES_PER_SECOND = 50e3


@dataclasses.dataclass(frozen=True)
class Progress:
    """How far a job has come."""

    # A word for people to read, such as "queued" or "decoding".
    stage: str
    # From 0 to 1.
    fraction: float


OnProgress = Optional[Callable[[Progress], object]]
# A sample alone stands for a request with the defaults.
RequestLike = Union[Request, Sample, Image, Mapping[str, Image]]


def _as_request(request: RequestLike) -> Request:
    return request if isinstance(request, Request) else Request(request)


def _destination(output: Optional[StrPath], named: Mapping[str, Optional[StrPath]], maps: int,
                 inputs: Sequence[Path] = ()) -> Optional[Destination]:
    """None for a result that stays in memory."""
    if output is not None:
        return Destination(output, named, maps, inputs)
    for kind, path in named.items():
        if path is not None:
            raise InvalidRequest(f"the {kind} has a path, but the output has none; give both, or "
                                 "ask for it with True in the request and find it in Result.data")
    return None


class Client:
    """A connection to texsynthd that rides out lost connections and replicas. Thread-safe.

    What is not given comes from the TEXSYNTH_* variables that the command line reads. A server
    that was never reached fails at once; a lost one or a full queue is tried for `retry_for`
    seconds.
    """

    def __init__(self, server: Optional[str] = None, *, token: Optional[str] = None,
                 tls: bool = False, tls_ca: Optional[StrPath] = None,
                 tls_cert: Optional[StrPath] = None, tls_key: Optional[StrPath] = None,
                 retry_for: float = 120) -> None:
        self._connection = Connection(server, token, bool(tls), tls_ca, tls_cert, tls_key,
                                      retry_for)

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def run(self, request: RequestLike, output: Optional[StrPath] = None, *,
            preview: Optional[StrPath] = None, progress: OnProgress = None) -> Result:
        """Submits a request, or just a sample, and fetches the outputs.

        `output` is an image, in the format of its extension, or a folder; with none, the result
        stays in memory. `preview` is a PNG for a 3x3 tiled view. Ctrl-C, or an exception from
        `progress`, cancels the job.
        """
        return self._run(_as_request(request), output, preview, progress)

    def run_each(self, request: Union[Request, StrPath], output: StrPath, *,
                 progress: OnProgress = None) -> List[Result]:
        """Runs every material or texture in a folder as its own job, as `texsynth run --each`.

        Subfolders are searched too, and mirrored in the folder `output`. The first failure raises.
        """
        request = _as_request(request)
        samples = samples_of(request)
        if len(samples) != 1 or not isinstance(samples[0].maps, (str, os.PathLike)):
            raise InvalidRequest("run_each takes one folder as its sample")
        for kind, path in attachment_paths(request).items():
            if path is not None:
                field = "fault_map" if kind == "faults" else f"save_{kind}"
                raise InvalidRequest(
                    f"{field} names one file, but there are many jobs; give True")
        root = Path(samples[0].maps)
        folders = Folders(self._connection, request.exclude, [*other_files(request), Path(output)])
        materials = list(folders.each(root))
        if not materials:
            raise InvalidRequest(f"{root} holds no image; name the folder that the maps are in")
        sources = [path for maps in materials for path in maps]
        return [self._run(
            dataclasses.replace(request, sample=dataclasses.replace(samples[0], maps=maps),
                                request_id=request.request_id and f"{request.request_id}-{number}"),
            os.path.join(output, maps[0].parent.relative_to(root), ""), None, progress, sources)
            for number, maps in enumerate(materials, 1)]

    def _run(self, request: Request, output: Optional[StrPath], preview: Optional[StrPath],
             progress: OnProgress, spared: Sequence[Path] = ()) -> Result:
        named = {"preview": preview, **attachment_paths(request)}
        folders = Folders(self._connection, request.exclude, other_files(request),
                          [path for path in named.values() if path is not None])
        submission = Submission(request, folders.maps)
        recipe = submission.recipe
        maps = len(recipe.samples[0].maps) if recipe.samples else 1
        destination = _destination(output, named, maps, [*submission.files, *spared])
        if destination and destination.format:
            if recipe.format not in (0, destination.format):
                raise InvalidRequest(
                    f"the format contradicts the extension of {output}; change one")
            recipe.format = destination.format  # type: ignore[assignment]
        recipe.tiled_preview |= preview is not None
        settings = submission.settings
        for _ in range(_MAX_RUNS - 1):
            try:
                return self._save(self._compute(submission, progress), destination,
                                  folders.warnings)
            except (DamagedInput, DamagedOutput) as error:
                _LOG.warning("running the job again: %s", error)
                settings.bypass_cache |= isinstance(error, DamagedOutput)
                # Not a random one, so that a repeated request still makes no further job.
                settings.request_id = hashlib.sha256(settings.request_id.encode()).hexdigest()
        return self._save(self._compute(submission, progress), destination, folders.warnings)

    def _compute(self, submission: Submission, progress: OnProgress) -> job_pb2.Job:
        job_id = self._submit(submission)
        try:
            return self.wait(job_id, progress)
        except Error:
            raise
        except BaseException:
            with contextlib.suppress(Exception):
                self._connection.call("CancelJob", service_pb2.CancelJobRequest(job_id=job_id), 3)
            raise

    def submit(self, request: RequestLike) -> str:
        """Uploads what the server lacks, queues the job and returns its id."""
        request = _as_request(request)
        folders = Folders(self._connection, request.exclude, other_files(request))
        return self._submit(Submission(request, folders.maps))

    def wait(self, job_id: str, progress: OnProgress = None) -> job_pb2.Job:
        """Returns the job once it has succeeded, and raises if it ends otherwise."""
        request = service_pb2.WatchJobRequest(job_id=job_id)
        job = job_pb2.Job()
        while job.state not in _ENDED:
            for response in self._connection.stream("WatchJob", request):
                job = response.job if response.HasField("job") else job
                if job.state in _ENDED:
                    break
                if progress:
                    queued = f"queued: {job.wait_reason}" if job.wait_reason else "queued"
                    progress(Progress(job.progress.stage or queued, job.progress.fraction))
        if job.state == job_pb2.JOB_STATE_CANCELLED:
            raise JobFailed("the job was cancelled")
        if job.state == job_pb2.JOB_STATE_FAILED:
            raise _FAILURES.get(job.error.code, JobFailed)(job.error.message)
        if progress:
            progress(Progress("done", 1.0))
        return job

    def get(self, job_id: str, output: Optional[StrPath] = None, *,
            preview: Optional[StrPath] = None, save_mapping: Optional[StrPath] = None,
            save_cells: Optional[StrPath] = None, fault_map: Optional[StrPath] = None,
            save_layers: Optional[StrPath] = None, max_faults: Optional[float] = None,
            progress: OnProgress = None) -> Result:
        """Waits for a submitted job and fetches its outputs, as run() does.

        `max_faults` replaces the limit that the job was submitted with.
        """
        if max_faults is not None and not 0 <= max_faults <= 1:
            raise InvalidRequest(f"max_faults is {max_faults}; use a share from 0 to 1")
        job = self.wait(job_id, progress)
        maps = sum(file.variant == 0 for file in job.outputs)
        named = {"preview": preview, "mapping": save_mapping, "cells": save_cells,
                 "faults": fault_map, "layers": save_layers}
        return self._save(job, _destination(output, named, maps), max_faults=max_faults)

    def cancel(self, job_id: str) -> None:
        """Stops a job, unless it has ended."""
        self._connection.unary("CancelJob", service_pb2.CancelJobRequest(job_id=job_id))

    def delete(self, job_id: str) -> None:
        """Stops a job if need be, and frees its outputs. One that is gone is no error."""
        self._delete("DeleteJob", service_pb2.DeleteJobRequest(job_id=job_id))

    def list(self, *, state: Optional[str] = None, labels: Optional[Mapping[str, str]] = None,
             limit: Optional[int] = None) -> List[job_pb2.Job]:
        """The tenant's jobs, newest first: those in a state such as "failed", with all `labels`."""
        request = service_pb2.ListJobsRequest(labels=labels)
        if state is not None:
            request.state = enum_number(  # type: ignore[assignment]
                job_pb2.JobState.DESCRIPTOR, state)
        jobs: List[job_pb2.Job] = []
        while limit is None or len(jobs) < limit:
            request.page_size = _PAGE_SIZE if limit is None else min(int(limit) - len(jobs),
                                                                     _PAGE_SIZE)
            page = self._connection.unary("ListJobs", request)
            jobs += page.jobs
            request.page_token = page.next_page_token
            if not request.page_token:
                break
        return jobs

    def usage(self) -> service_pb2.GetUsageResponse:
        """What the token's tenant has stored and queued, beside its quotas."""
        usage: service_pb2.GetUsageResponse = self._connection.unary(
            "GetUsage", service_pb2.GetUsageRequest())
        return usage

    def images(self) -> List[service_pb2.StoredImage]:
        """The uploaded images that the server holds."""
        request = service_pb2.ListImagesRequest(page_size=_PAGE_SIZE)
        images: List[service_pb2.StoredImage] = []
        while True:
            page = self._connection.unary("ListImages", request)
            images += page.images
            request.page_token = page.next_page_token
            if not request.page_token:
                return images

    def delete_image(self, digest: str) -> None:
        """Frees an image that no queued or running job names. One that is gone is no error."""
        self._delete("DeleteImage", service_pb2.DeleteImageRequest(digest=digest))

    def _delete(self, method: str, request: object) -> None:
        try:
            self._connection.unary(method, request)
        except InvalidRequest as error:
            if code_of(error) != "NOT_FOUND":
                raise

    def _submit(self, submission: Submission) -> str:
        tell_folder(submission.recipe, submission.files)
        call = self._connection.call
        held = service_pb2.FindMissingImagesRequest(digests=submission.uploads)
        request = service_pb2.SubmitJobRequest(recipe=submission.recipe,
                                               settings=submission.settings)

        def attempt() -> str:
            for digest in call("FindMissingImages", held).digests:
                self._upload(digest, submission.uploads[digest])
            return str(call("SubmitJob", request).job.id)

        try:
            return self._connection.retry(attempt)
        except InvalidRequest as error:
            # An image can expire between the two calls, or be found damaged by the second.
            if code_of(error) != "FAILED_PRECONDITION":
                raise
        return self._connection.retry(attempt)

    def _upload(self, digest: str, source: Union[Path, bytes]) -> None:
        pieces = (service_pb2.UploadImageRequest(data=piece) for piece in read_pieces(source))
        size = source.stat().st_size if isinstance(source, Path) else len(source)
        timeout = CALL_TIMEOUT + size / _SLOWEST_UPLOAD_BYTES_PER_SECOND
        if self._connection.call("UploadImage", pieces, timeout).digest != digest:
            name = source if isinstance(source, Path) else "an image"
            raise Error(f"{name} changed while it was being sent; try again")

    def _download(self, job_id: str, output: job_pb2.Output) -> Iterator[bytes]:
        request = service_pb2.DownloadOutputRequest(job_id=job_id, name=output.name)
        digest = hashlib.sha256()
        for response in self._connection.stream("DownloadOutput", request):
            piece = response.chunk.data
            request.offset += len(piece)
            digest.update(piece)
            yield piece
            if request.offset >= output.size_bytes:
                break
        if digest.hexdigest() != output.digest:
            raise DamagedOutput(f"{output.name} arrived damaged; download it again, or compute it "
                                "without the cache")

    def _save(self, job: job_pb2.Job, destination: Optional[Destination],
              warnings: Sequence[str] = (), max_faults: Optional[float] = None) -> Result:
        files, data = [], {}
        if destination:
            files = destination.save(job, lambda output: self._download(job.id, output))
        else:
            previews = [job.tiled_preview] if job.HasField("tiled_preview") else []
            data = {output.name: b"".join(self._download(job.id, output))
                    for output in [*job.outputs, *previews, *job.attachments]}
        self._on_fetched(job)
        for warning in job.warnings:
            _LOG.warning("%s", warning)
        method = (job.method.WhichOneof("options") or "").replace("_", "-")
        count = len(job.outputs)
        result = Result(files[:count], method, job.cached, [*warnings, *job.warnings], job,
                        files[count:], data)
        share = job.report.fault_share
        if job.report.too_faulty if max_faults is None else share > max_faults:
            error = TooFaulty(f"the fault share is {share:.3g}, which is above max_faults")
            error.result = result
            raise error
        return result

    def _on_fetched(self, job: job_pb2.Job) -> None:
        """For a client that looks after its server's store."""
