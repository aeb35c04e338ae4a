"""The command language: words, declarations of commands, arguments, units and completion."""
