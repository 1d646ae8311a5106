"""The smallest xls file that holds some numbers, since no installed library writes the format."""

import struct

END, FREE = 0xFFFFFFFE, 0xFFFFFFFF


def record(kind, body=b""):
    return struct.pack("<HH", kind, len(body)) + body


def start(kind):
    return record(0x809, struct.pack("<HHHHII", 0x600, kind, 0, 0, 0, 0))


def xls(*sheets, formats=(), hidden=()):
    """Each sheet is {(row, column): number}, or in place of a number a record's kind and what follows its address.
    Style 0 is plain, and the next have these `formats`. `hidden` are places of sheets."""
    styles = b"".join(
        record(0x41E, struct.pack("<HHB", 164 + place, len(code), 0) + code.encode())
        + record(0xE0, struct.pack("<HH16x", 0, 164 + place))
        for place, code in enumerate(["General", *formats])
    )
    place = len(start(5) + styles) + 16 * len(sheets) + 4
    index = content = b""
    for count, cells in enumerate(sheets):
        index += record(0x85, struct.pack("<IHBB", place + len(content), count in hidden, 4, 0) + b"s%03d" % count)
        content += start(16)
        for cell, value in sorted(cells.items()):
            kind, body = value if isinstance(value, tuple) else number(value)
            content += record(kind, struct.pack("<HH", *cell) + body)
        content += record(0x0A)
    return container(start(5) + styles + index + record(0x0A) + content)


def number(value, style=0):
    return 0x203, struct.pack("<Hd", style, value)


def hundredths(*cells):
    """A run of cells, each a style and a whole number of hundredths. It starts in column B."""
    return 0xBD, b"".join(struct.pack("<HI", style, value << 2 | 3) for style, value in cells) + struct.pack(
        "<H", len(cells)
    )


def formula(result):
    return 0x06, struct.pack("<Hd6xHBH", 0, result, 3, 0x1E, 1)


DIVISION_BY_ZERO = 0x205, struct.pack("<HBB", 0, 7, 1)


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
