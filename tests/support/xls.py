"""The smallest xls file that holds some numbers, since no installed library writes the format."""

import struct

END, FREE = 0xFFFFFFFE, 0xFFFFFFFF


def record(kind, body=b""):
    return struct.pack("<HH", kind, len(body)) + body


def start(kind):
    return record(0x809, struct.pack("<HHHHII", 0x600, kind, 0, 0, 0, 0))


def xls(*sheets):
    """Each sheet is {(row, column): number}."""
    place = len(start(5)) + 16 * len(sheets) + 4
    index = content = b""
    for count, cells in enumerate(sheets):
        index += record(0x85, struct.pack("<IHBB", place + len(content), 0, 4, 0) + b"s%03d" % count)
        numbers = (record(0x203, struct.pack("<HHHd", *cell, 0, value)) for cell, value in sorted(cells.items()))
        content += start(16) + b"".join(numbers) + record(0x0A)
    return container(start(5) + index + record(0x0A) + content)


def container(stream):
    """Sector 0 holds the chains, sector 1 the directory, and the rest the stream, of 63 kB at most."""
    sectors = max(8, -(-len(stream) // 512))
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16) + struct.pack("<5H6x", 62, 3, 0xFFFE, 9, 6)
    header += struct.pack("<10I", 0, 1, 1, 0, 4096, END, 0, END, 0, 0)
    chains = [0xFFFFFFFD, END, *range(3, sectors + 2), END]

    def entry(name, kind, child, first, size):
        name = name.encode("utf-16-le")
        return struct.pack("<64sHBB3I36xIQ", name, len(name) + 2, kind, 1, FREE, FREE, child, first, size)

    directory = entry("Root Entry", 5, 1, END, 0) + entry("Workbook", 2, FREE, 2, 512 * sectors)
    return (
        header.ljust(512, b"\xff")
        + struct.pack(f"<{len(chains)}I", *chains).ljust(512, b"\xff")
        + directory.ljust(512, b"\0")
        + stream.ljust(512 * sectors, b"\0")
    )
