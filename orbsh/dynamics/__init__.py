"""Cowell integration and the variational equations."""
