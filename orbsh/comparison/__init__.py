"""Quality checks of one record and differences between two."""
