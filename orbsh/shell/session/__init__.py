"""A session: its state, the running of its statements, its log and the replay of logs."""
