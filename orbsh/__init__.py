"""orbsh: satellite geodesy from a shell or from Python."""

__version__ = "0.1.0"
