"""Take from a picture what a camera or a drawing program noted in it: its author, its place, its file's path."""

_PNG, _JPEG = b"\x89PNG\r\n\x1a\n", b"\xff\xd8"
_PNG_NOTES = (b"tEXt", b"zTXt", b"iTXt", b"eXIf")
_JPEG_NOTES = (0xE1, 0xED, 0xFE)  # Exif and XMP, Photoshop's, a comment
_JPEG_PIXELS = 0xDA


def without_notes(picture: bytes) -> bytes:
    """A PNG or a JPEG with the same pixels. A picture of another kind is left as it is."""
    if picture.startswith(_PNG):
        return _plain_png(picture)
    return _plain_jpeg(picture) if picture.startswith(_JPEG) else picture


def _plain_png(picture: bytes) -> bytes:
    """Each chunk has four bytes of length, four of kind, its content, and four of checksum."""
    kept, start = [_PNG], len(_PNG)
    while start < len(picture):
        end = start + 12 + int.from_bytes(picture[start : start + 4])
        if picture[start + 4 : start + 8] not in _PNG_NOTES:
            kept.append(picture[start:end])
        start = end
    return b"".join(kept)


def _plain_jpeg(picture: bytes) -> bytes:
    """Each segment before the pixels has the byte 255, one of kind, two of length, and its content."""
    kept, start = [_JPEG], len(_JPEG)
    while start + 4 <= len(picture) and picture[start] == 0xFF and picture[start + 1] not in (_JPEG_PIXELS, 0xFF):
        end = start + 2 + int.from_bytes(picture[start + 2 : start + 4])
        if picture[start + 1] not in _JPEG_NOTES:
            kept.append(picture[start:end])
        start = end
    return b"".join([*kept, picture[start:]])
