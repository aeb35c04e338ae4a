"""File formats, one module each. A module that defines FORMAT is found by the registry."""
