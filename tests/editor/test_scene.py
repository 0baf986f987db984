"""What the drawing shows of a grid's troubles, on a canvas with no window."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import unamalla
from unamalla.editor.mouse import Mouse
from unamalla.editor.scene import Scene
from unamalla.editor.sketch import Sketch
from unamalla.editor.state import Editor


def shown(editor):
    scene = Scene(FigureCanvasAgg(Figure((6, 6), dpi=100)), editor, Mouse(editor))
    scene.fit()
    scene.refresh()
    return scene


def legend(scene):
    box = scene.axes.get_legend()
    return " ".join(text.get_text() for text in box.get_texts()) if box else ""


def test_tiny_folds_are_circled_and_the_worst_is_found(tmp_path):
    nodes = np.stack(np.meshgrid(range(301), range(301), indexing="ij"), -1).astype(float)
    nodes[30:270:12, 240] += 0.52
    nodes[150, 150] += 0.7
    unamalla.write_grid(tmp_path / "a.npz", unamalla.Grid(nodes))
    editor = Editor()
    editor.open(tmp_path / "a.npz")
    scene = shown(editor)
    pixels = np.asarray(scene.canvas.buffer_rgba())[280:320, 280:320]
    assert ((pixels[..., 0] > 200) & (pixels[..., 1] < 80)).sum() > 80
    assert "1 line in 2" in legend(scene)

    scene.go_to_worst()
    scene.refresh()
    assert np.abs(scene.mouse.view.centre - 150).max() < 2
    assert "1 line in" not in legend(scene)


def test_lost_area_is_drawn():
    editor = Editor()
    turn = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    editor.edit(Sketch.of(unamalla.Contour(np.stack([np.cos(turn), np.sin(turn)], 1))))
    editor.configure(editor.settings.changed(size="3x3"))
    editor.generate()
    editor.run.result()
    editor.poll()
    assert "lost" in legend(shown(editor))
