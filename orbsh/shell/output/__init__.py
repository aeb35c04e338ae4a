"""What the shell shows: tables, figures, progress and reports."""
