"""The command language, the session and its log, the prompt, tables and plots."""
