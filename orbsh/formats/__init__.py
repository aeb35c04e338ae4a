"""Readers and writers of file formats, one module for each format.

`discovery` finds the modules that define a format, `registry` holds `load`, and `saving` holds `save`. `source` and
`unpack` do the decoding and decompression for all readers. docs/formats.md says what is read from each format.
"""
