"""Gather a source's files in memory. Nothing is ever unpacked onto the disk."""

import io
import re
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from solver import limits
from solver.scenario.problems import refusal

Files = dict[str, bytes]
ENDINGS = (".csv", ".tsv", ".txt", ".tntp", ".omx", ".json", ".geojson", ".xlsx", ".xlsm")
MOST_MEMBERS = 2000
# Real tables shrink about tenfold in a zip. Far more, at this size, is not a table.
MOST_EXPANSION, SUSPECT_BYTES = 150, 20_000_000
ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    OverflowError,
)


def gather(source: str | Path) -> Files:
    """A file, a folder's files, or a TNTP file with the others of its set."""
    path = Path(source)
    try:
        if path.is_dir():
            paths = [p for p in sorted(path.iterdir()) if p.is_file() and _is_wanted(p.name)]
            if not paths:
                raise refusal(
                    str(source), f"holds no file that Flagfall reads: {', '.join(ENDINGS)}."
                )
        elif stem := re.fullmatch(r"(.+)_net\.tntp", path.name):
            others = (path.with_name(f"{stem[1]}_{part}.tntp") for part in ("trips", "node"))
            paths = [path, *(other for other in others if other.exists())]
        else:
            paths = [path]
        return {member.name: read_bytes(member) for member in paths}
    except OSError as error:
        raise refusal(str(source), f"cannot be read: {error.strerror}.") from None


def read_bytes(path: Path) -> bytes:
    try:
        limits.require("file_mb", path.stat().st_size / 1e6, str(path))
        with path.open("rb") as file:
            # A pipe has no size, so the read itself is bounded too.
            data = file.read() if path.is_file() else file.read(limits.limit("file_mb") * 10**6 + 1)
    except OSError as error:
        raise refusal(str(path), f"cannot be read: {error.strerror}.") from None
    limits.require("file_mb", len(data) / 1e6, str(path))
    return data


def unzipped(files: Mapping[str, bytes]) -> Files:
    """The same files, with each zip that is not a workbook replaced by its members."""
    found: Files = {}
    for name, data in files.items():
        members = (
            {name: data} if not is_zip(data) or is_workbook(name, data) else _members(name, data)
        )
        for member in members.keys() & found.keys():
            raise refusal(name, f"repeats the file {member}. Keep one.")
        found |= members
        limits.require("unpacked_mb", sum(map(len, found.values())) / 1e6, name)
    return found


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_workbook(name: str, data: bytes) -> bool:
    with checked_zip(name, data) as archive:
        return "xl/workbook.xml" in archive.namelist()


def checked_zip(name: str, data: bytes) -> zipfile.ZipFile:
    """The archive, if what it says it holds is within the limits. Reading holds it to its word."""
    if data.count(b"PK\x01\x02") > MOST_MEMBERS:
        raise refusal(name, f"is past the limit of {MOST_MEMBERS:,} files in an archive.")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except ZIP_ERRORS as error:
        raise refusal(name, f"is a damaged zip or workbook ({error}). Save it again.") from None
    size = sum(member.file_size for member in archive.infolist())
    limits.require("unpacked_mb", size / 1e6, name)
    if size > max(SUSPECT_BYTES, MOST_EXPANSION * len(data)):
        message = (
            f"expands to {size / 1e6:,.0f} MB, past the limit of {MOST_EXPANSION} times its size."
        )
        raise refusal(name, f"{message} If it is genuine, unpack it and give the files.")
    for member in archive.infolist():
        if member.flag_bits & 1 or member.compress_type not in (
            zipfile.ZIP_STORED,
            zipfile.ZIP_DEFLATED,
        ):
            raise refusal(name, "is encrypted, or compressed in an unusual way. Make a plain zip.")
    return archive


def _members(name: str, data: bytes) -> Files:
    members: Files = {}
    with checked_zip(name, data) as archive:
        if "content.xml" in archive.namelist():
            raise refusal(name, "is an OpenDocument spreadsheet. Save it as .xlsx or CSV.")
        for member in archive.infolist():
            # Only the last part of a path is used, and only as a label.
            own = PurePosixPath(member.filename.replace("\\", "/")).name
            if member.filename.endswith("/") or not _is_wanted(own):
                continue
            if own in members:
                raise refusal(name, f"holds two files named {own}. Zip one network at a time.")
            try:
                members[own] = archive.read(member)
            except ZIP_ERRORS as error:
                raise refusal(name, f"is damaged at {own} ({error}). Zip it again.") from None
    if not members:
        raise refusal(name, f"holds no file that Flagfall reads: {', '.join(ENDINGS)}.")
    return members


def _is_wanted(name: str) -> bool:
    # Office's lock files and macOS's resource forks look like the real thing.
    return name.lower().endswith(ENDINGS) and not name.startswith((".", "~$"))
