"""The built-in commands, one module a family. Each calls the library and returns a result; none prints."""
