# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes the manual's pictures of flowgraphs and their windows, on a virtual screen.

usage: screenshots.py FOLDER_OF_GRC_BLOCKS
"""

from __future__ import annotations

import importlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

IMAGES = Path(__file__).resolve().parent / "images"
EXAMPLES = IMAGES.parents[1] / "examples"
FLOWGRAPHS = ("delay_slider", "delay_by_message")
NOT_SHOWN = (
    "HIDE_VARIABLES SHOW_BLOCK_IDS SHOW_BLOCK_COMMENTS SHOW_FLOWGRAPH_COMPLEXITY"
    " SHOW_PARAMETER_EXPRESSION".split()
)
WINDOWS = ("delay_slider", "fading_waterfall")


def flowgraph(name: str) -> None:
    import gi

    gi.require_version("Gtk", "3.0")
    gi.require_version("PangoCairo", "1.0")
    from gi.repository import Gtk
    from gnuradio import gr
    from gnuradio.grc.gui import Platform, Actions, MainWindow, Utils  # in this order

    # A canvas looks for the main window, only to hang its menu on it.
    application = Gtk.Application()
    application.register()
    application.set_default()
    MainWindow.MainWindow = Gtk.ApplicationWindow
    Gtk.ApplicationWindow(application=application)
    for name_of_action in NOT_SHOWN:
        getattr(Actions, f"TOGGLE_{name_of_action}").set_active(False)
    platform = Platform.Platform(
        version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix()
    )
    platform.build_library()
    graph = platform.make_flow_graph(str(EXAMPLES / f"{name}.grc"))
    graph.update_elements_to_draw()
    graph.update()
    Utils.make_screenshot(graph, str(IMAGES / f"{name}-grc.png"))


def window(name: str) -> None:
    Qt = importlib.import_module("PyQt5.Qt")

    subprocess.run(
        ["grcc", "-o", ".", EXAMPLES / f"{name}.grc"], check=True, capture_output=True
    )
    sys.path.insert(0, ".")
    application, module = Qt.QApplication([]), importlib.import_module(name)
    top = getattr(module, name)()
    module.snippets_main_after_init(top)
    top.start()
    top.show()
    Qt.QTimer.singleShot(6000, application.quit)
    application.exec_()
    top.grab().save(str(IMAGES / f"{name}.png"))
    top.stop()
    top.wait()


def main() -> None:
    if len(sys.argv) == 3:  # each in its own process, as GTK and Qt do not mix
        return {"flowgraph": flowgraph, "window": window}[sys.argv[1]](sys.argv[2])
    for kind, names in (("flowgraph", FLOWGRAPHS), ("window", WINDOWS)):
        for name in names:
            with tempfile.TemporaryDirectory() as home:
                fresh = {
                    "HOME": home,
                    "XDG_RUNTIME_DIR": home,
                    "GRC_BLOCKS_PATH": sys.argv[1],
                }
                screen = ["xvfb-run", "-a", "-s", "-screen 0 1280x1024x24"]
                command = [*screen, sys.executable, os.path.abspath(__file__), kind, name]
                subprocess.run(command, cwd=home, env={**os.environ, **fresh}, check=True)


if __name__ == "__main__":
    main()
