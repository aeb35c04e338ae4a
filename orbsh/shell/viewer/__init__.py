"""The full-screen plot of `view`. Only `app` touches the terminal."""
