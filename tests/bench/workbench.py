"""A month of accelerations at 1 Hz: the viewer's redraw, and the way from a file to a smooth plot."""

import tempfile
import time
from pathlib import Path

import numpy as np
from harness import orbsh as run_orbsh

import orbsh

ROWS = 30 * 86400
SPIKE = 1_234_567


def month() -> orbsh.Accelerations:
    """Simulated: three axes with an orbital term and noise, one spike in a thousand rows, and a gap a day."""
    random = np.random.default_rng(0)
    seconds = np.arange(ROWS)
    values = 1e-7 * np.sin(2 * np.pi * seconds / 5600)[:, None] + random.normal(0, 3e-9, (ROWS, 3))
    values[random.choice(ROWS, ROWS // 1000), 0] += 3e-7
    values[SPIKE, 0] = 1e-5
    kept = (seconds % 86400 < 40_000) | (seconds % 86400 > 40_600)
    epochs = orbsh.Epoch.parse("2019-09-01") + seconds * 10**9
    return orbsh.Accelerations(epochs=epochs[kept], values=values[kept], simulated=True)


def view_redraw() -> dict:
    """From a key to the escape codes of the new screen, at 80 by 24. The spike must be on it at every zoom."""
    import io

    from prompt_toolkit.application import create_app_session
    from prompt_toolkit.application.current import set_app
    from prompt_toolkit.data_structures import Size
    from prompt_toolkit.input import DummyInput
    from prompt_toolkit.output.vt100 import Vt100_Output

    from orbsh.shell.output.screen import Screen
    from orbsh.shell.output.writer import Output
    from orbsh.shell.session.runner import Runner
    from orbsh.shell.viewer import app, drawing, keys
    from orbsh.shell.viewer.state import Viewer

    session = Runner(Output()).session
    session.bind("acc", orbsh.Result(record=month()))
    began = time.process_time()
    viewer = Viewer(session, ["acc"])
    drawing.lines_of(viewer, Screen())  # the first screen comes before any key, and imports plotext
    opening = time.process_time() - began
    keys.press(viewer, "e")
    seconds = []
    with create_app_session(DummyInput(), Vt100_Output(io.StringIO(), lambda: Size(24, 80), term="xterm")):
        application = app.application(viewer)
        for key in "+" * 10 + "-" * 10:
            began = time.process_time()
            keys.press(viewer, key)
            with set_app(application):
                application.render_counter += 1
                application.renderer.render(application, application.layout)
            seconds.append(time.process_time() - began)
            top_row = drawing.lines_of(viewer, Screen())[2]
            if not any("*" in text for text, _ in top_row) or viewer.cursor.curve.y[viewer.cursor.row] != 1e-5:
                raise SystemExit(f"the spike is lost in a window of {viewer.cursor.span * 1e-9:g} s")
    return {"open_ms": 1e3 * opening, "median_ms": 1e3 * float(np.median(seconds)), "slowest_ms": 1e3 * max(seconds)}


def month_filtered() -> dict:
    """The whole process: load, outliers, gaps, Vondrak's filter and a plot. The target is 12 s and 700 MB."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "month.csv"
        orbsh.save(month(), path)
        loading = run_orbsh(f"load {path} as acc", runs=2)
        whole = run_orbsh(
            f"load {path} as acc; filter outliers acc; filter gaps acc; filter vondrak acc; plot acc", runs=2
        )
    return {"load_s": loading[0], "orbsh_s": whole[0], "orbsh_mb": whole[1]}


BENCHMARKS = [view_redraw, month_filtered]
