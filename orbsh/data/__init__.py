"""Model tables, rebuilt by tools/build_data.py and credited in docs/models.md."""
