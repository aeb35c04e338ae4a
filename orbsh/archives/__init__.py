"""The public archives: a table of their addresses, one download client, and a cache of what was downloaded.

docs/archives.md describes them for users. Only `transfer` opens a connection.
"""
