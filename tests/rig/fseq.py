"""FSEQ version 2 with zstd, read and written apart from ledgate, over the reference zstd library."""

import struct
from collections.abc import Iterable
from itertools import islice

import zstandard

HEADER = struct.Struct("<4sHBBHIIBBBBBBQ")


def read(file: bytes) -> tuple[int, list[bytes]]:
    """The step in milliseconds, and the frames."""
    magic, at, _, major, _, channels, count, step, _, compression, blocks, ranges, _, _ = HEADER.unpack_from(file)
    assert (magic, major, compression, ranges) == (b"PSEQ", 2, 1, 0)
    levels = bytearray()
    for first, length in struct.iter_unpack("<II", file[HEADER.size : HEADER.size + 8 * blocks]):
        if length:
            assert first * channels == len(levels), "a block does not begin where the last one ended"
            levels += zstandard.ZstdDecompressor().decompressobj().decompress(file[at : at + length])
            at += length
    assert len(levels) == count * channels
    return step, [bytes(levels[start : start + channels]) for start in range(0, len(levels), channels)]


def write(frames: Iterable[bytes], step: int, frames_in_a_block: int) -> bytes:
    remaining = iter(frames)
    table, blocks, count, channels = b"", [], 0, 0
    while block := list(islice(remaining, frames_in_a_block)):
        # A stream gives no size, as those of xLights and FPP do not.
        stream = zstandard.ZstdCompressor(level=2).compressobj()
        blocks.append(stream.compress(b"".join(block)) + stream.flush())
        table += struct.pack("<II", count, len(blocks[-1]))
        count += len(block)
        channels = len(block[0])
    at = HEADER.size + len(table)
    header = HEADER.pack(b"PSEQ", at, 0, 2, at, channels, count, step, 0, 1, len(blocks), 0, 0, 0)
    return header + table + b"".join(blocks)
