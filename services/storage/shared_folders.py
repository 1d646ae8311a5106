"""Whether a folder lies on another machine's disk."""

import sys
from pathlib import Path

import psutil

NETWORK_FILE_SYSTEMS = (  # how their names begin, on Linux and macOS
    *("nfs", "cifs", "smb", "afp", "afs", "webdav", "davfs", "ceph", "glusterfs", "lustre", "gpfs", "gfs", "ocfs"),
    *("beegfs", "9p", "virtiofs", "vboxsf", "drvfs", "fuse.", "macfuse", "osxfuse"),
)


def is_shared(folder: Path) -> bool:
    folder = folder.resolve()  # on Windows, this turns a mapped drive's letter into \\server\share
    if sys.platform == "win32":
        return folder.drive.startswith("\\\\")
    try:
        mounts = {Path(mount.mountpoint): mount.fstype for mount in psutil.disk_partitions(all=True)}
    except OSError:  # the system does not list them
        return False
    kind = next((mounts[place] for place in (folder, *folder.parents) if place in mounts), "")
    return kind.startswith(NETWORK_FILE_SYSTEMS)
