"""Readers and writers of file formats, one module for each format.

A module that defines `FORMAT` is found by `registry`, which also holds `load` and `save`. `source` and `unpack` do the
decoding and decompression for all readers. docs/formats.md says what is read from each format.
"""
