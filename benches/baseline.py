"""A harvester as one would write it with Sickle in an afternoon: one thread, no ledger, no flush.

Usage: baseline.py ENDPOINT [OUTPUT]. Without OUTPUT it only lists and checks the records.
"""

import hashlib
import sys
from pathlib import Path
from typing import Any

import requests
from sickle import Sickle

NAMESPACES = {"x": "http://www.lyncode.com/xoai"}
DC = ".//x:element[@name='dc']/x:element"
FILES = ".//x:element[x:field='ORIGINAL']//x:element[@name='bitstream']"


def field(element: Any, path: str) -> str:
    return str(element.findtext(path, "", NAMESPACES))


def download(session: requests.Session, file: Any, folder: Path) -> str:
    """Stores one file, checks its MD5 and gives its line of the manifest."""
    name = Path(field(file, "x:field[@name='name']")).name
    md5, sha256 = hashlib.md5(), hashlib.sha256()
    with session.get(field(file, "x:field[@name='url']"), stream=True) as reply:
        reply.raise_for_status()
        with (folder / name).open("wb") as out:
            for block in reply.iter_content(1 << 20):
                md5.update(block)
                sha256.update(block)
                out.write(block)
    if md5.hexdigest() != field(file, "x:field[@name='checksum']"):
        raise ValueError(f"{name} is not what its record states")
    return f"{sha256.hexdigest()}  {name}\n"


def harvest(endpoint: str, output: Path | None) -> int:
    """Gives the number of complete records."""
    session, complete = requests.Session(), 0
    for record in Sickle(endpoint).ListRecords(metadataPrefix="xoai"):
        handle = field(record.xml, ".//x:field[@name='handle']")
        title = field(record.xml, f"{DC}[@name='title']//x:field")
        licence = field(record.xml, f"{DC}[@name='rights']//x:field")
        files = record.xml.findall(FILES, NAMESPACES)
        if not (handle and title and licence and files):
            continue
        complete += 1
        if output:
            folder = output / handle.replace("/", "_")
            folder.mkdir(parents=True)
            manifest = "".join(download(session, file, folder) for file in files)
            (folder / "manifest-sha256.txt").write_text(manifest)
            (folder / "record.xml").write_text(record.raw, encoding="utf-8")
    return complete


if __name__ == "__main__":
    print(harvest(sys.argv[1], Path(sys.argv[2]) if len(sys.argv) > 2 else None))
