"""The window: a matplotlib canvas in Tk, with its events wired to the editor."""

import signal
import sys
import threading
import tkinter as tk
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tkinter import ttk

import numpy as np
from matplotlib.backend_bases import MouseButton, MouseEvent
from matplotlib.backends.backend_tkagg import FigureCanvasTkAgg
from matplotlib.figure import Figure

from unamalla.editor import dialogs, jobs, readout
from unamalla.editor.backdrop import Backdrop, read_backdrop
from unamalla.editor.footer import Footer
from unamalla.editor.keys import KEYS
from unamalla.editor.mouse import Mouse
from unamalla.editor.panel import Panel, menu_bar, show_help
from unamalla.editor.scene import VIEWS, Scene
from unamalla.editor.settings import Settings
from unamalla.editor.state import Editor
from unamalla.errors import InputError
from unamalla.formats.columns import NoSuchColumn, Undecided
from unamalla.formats.contours import CONTOUR_READERS, CONTOUR_WRITERS, PROJECT, is_bed, is_project
from unamalla.formats.grids.table import GRID_READERS, GRID_WRITERS
from unamalla.plots.style import house_style

TICK_MS = 20
ZOOM = 1.3
RASTERS = (".nc", ".tif", ".tiff", ".asc")
PICTURES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".gif", ".bmp", ".webp")


class Window:
    """Events only change the state; a timer draws it, so that they never queue behind drawing."""

    def __init__(self, root: tk.Tk, editor: Editor, backdrop: Backdrop | None) -> None:
        self.root, self.editor, self.mouse = root, editor, Mouse(editor)
        self.error: str | None = None
        self._moved_to: np.ndarray | None = None
        self._interrupted = self._left = False
        if sys.platform == "linux":
            ttk.Style(root).theme_use("clam")
            ttk.Style(root).configure("TButton", padding=2)
            ttk.Style(root).map("TCombobox", fieldbackground=[("readonly", "white")], foreground=[])
        root.configure(menu=menu_bar(root, self.act))
        self.panel, self.footer = Panel(root, self.act, editor), Footer(root, self.act)
        self.panel.pack(side="right", fill="y")
        self.footer.pack(side="bottom", fill="x")
        self.canvas = FigureCanvasTkAgg(Figure((4, 3), dpi=100, facecolor="white"), root)
        self.canvas.get_tk_widget().pack(fill="both", expand=True)
        self.footer.raise_message()
        with house_style():
            self.scene = Scene(self.canvas, editor, self.mouse)
        self.scene.backdrop = backdrop
        self._actions = self._action_table()
        self._bind()
        root.minsize(700, 400)
        width, height = root.winfo_screenwidth(), root.winfo_screenheight()
        root.geometry(f"{min(width - 80, height * 7 // 4)}x{max(height - 110, height * 4 // 5)}")

    def run(self) -> None:
        """Until the window is closed. Ctrl-C in the terminal closes it, after the usual warning."""
        on_main = threading.current_thread() is threading.main_thread()
        theirs = signal.signal(signal.SIGINT, self._interrupt) if on_main else None
        try:
            with house_style():
                self.root.wait_visibility()
                self.root.update()
                self.root.focus_force()
                self.scene.fit()
                self.tick()
                self.root.mainloop()
        finally:
            if theirs is not None:
                signal.signal(signal.SIGINT, theirs)
            if self.editor.run:
                self.editor.run.stop()
            self.root.after_cancel(self._timer)
            self.root.destroy()
        if self._interrupted:
            raise KeyboardInterrupt
        jobs.wait_for_all()

    def tick(self) -> None:
        try:
            self._follow_pointer()
            if not self.mouse.held or self.editor.run:  # corners wait for the end of a drag
                self._attempt(self.editor.poll)
            self.scene.view = self.panel.view.get()
            self.scene.refresh()
            self.panel.show()
            self.footer.show(self.editor, self.mouse, self.error, self.panel.hint)
            self.footer.show_colours(self.scene.colours)
            if self.root.title() != (title := readout.title(self.editor)):
                self.root.title(title)
        finally:
            self._timer = self.root.after(TICK_MS, self.tick)

    def act(self, action: str) -> None:
        self._follow_pointer()
        self.mouse.cancel()
        if KEYS[action].menu != "View" and action != self.mouse.tool and action != "undo":
            self.mouse.take(None)
        self.error = None
        self.root.focus_set()
        self._attempt(self._actions[action])

    def _action_table(self) -> dict[str, Callable[[], object]]:
        editor, panel = self.editor, self.panel
        return {
            "new": self._new,
            "open": self._open,
            "open_zones": self._open_zones,
            "open_land": self._open_land,
            "trace": self._trace,
            "save": self._save,
            "save_as": self._save_as,
            "export": self._export,
            "copy": self._copy,
            "quit": self._quit,
            "undo": editor.undo,
            "redo": editor.redo,
            "close": self.mouse.close,
            "hole": lambda: editor.edit(editor.sketch.with_new_hole()),
            **{
                tool: partial(self.mouse.take, tool)
                for tool in ("turns", "name", "sea", "wall", "zone")
            },
            "corners": editor.toggle_automatic_corners,
            "delete": self.mouse.delete,
            "generate": lambda: editor.generate(panel.slowly.get()),
            "automatic": lambda: editor.generate(panel.slowly.get(), automatic=True),
            "optimize": lambda: editor.optimize(panel.slowly.get()),
            "pause": lambda: editor.run.toggle_pause() if editor.run else None,
            "stop": lambda: editor.run.stop() if editor.run else None,
            "view": lambda: panel.view.set(VIEWS[VIEWS.index(panel.view.get()) + 1 - len(VIEWS)]),
            "worst": self.scene.go_to_worst,
            "fit": self.scene.fit,
            "zoom_in": partial(self.mouse.zoom, ZOOM),
            "zoom_out": partial(self.mouse.zoom, 1 / ZOOM),
            "help": partial(show_help, self.root),
        }

    def _bind(self) -> None:
        for action, key in KEYS.items():
            for sequence in key.sequences:
                self.root.bind(sequence, partial(self._on_key, action))
        for key_name in ("<Control-Key-a>", "<Control-Key-A>"):  # Tk's default on X11 is Emacs's
            self.root.event_delete("<<LineStart>>", key_name)
            self.root.event_add("<<SelectAll>>", key_name)
        self.root.bind("<<SelectAll>>", lambda _: None)  # or it would count as A
        self.root.protocol("WM_DELETE_WINDOW", partial(self.act, "quit"))
        for name in ("button_press", "button_release", "motion_notify", "scroll"):
            self.canvas.mpl_connect(f"{name}_event", self._on_mouse)  # type: ignore[call-overload]

    def _on_key(self, action: str, event: tk.Event) -> None:
        typing = event.widget.winfo_class() == "TEntry" and event.widget["state"] != "readonly"
        if typing and action in ("close", "stop"):
            self.root.focus_set()
        elif (
            (action == "generate" and self.panel.takes_no_letters(event.widget))
            or not typing
            or (KEYS[action].name.startswith("Ctrl") and action != "copy")
        ):
            self.act(action)

    def _on_mouse(self, event: MouseEvent) -> None:
        self._moved_to = pixel = np.array([event.x, event.y]) - self.scene.size / 2
        if event.name == "motion_notify_event":
            return
        self._follow_pointer()
        if event.name == "scroll_event":
            self.mouse.zoom(ZOOM ** np.clip(event.step, -3, 3))
        elif event.name == "button_release_event":
            self._attempt(self.mouse.release)
            if len(self.mouse.ends) == 2:
                self.root.after_idle(self._attempt, self._mark_stretch)
            elif (place := self.mouse.face) is not None:
                self.root.after_idle(self._attempt, partial(self._name_face, place))
            elif self.mouse.wall:
                self.root.after_idle(self._attempt, partial(self._mark_wall, self.mouse.wall))
        else:
            self.error = None
            self.root.focus_set()
            if event.button == MouseButton.RIGHT:
                self._attempt(self.mouse.right_click)
            else:
                pan = event.button != MouseButton.LEFT
                self.mouse.press(pixel, shift="shift" in event.modifiers, pan=pan)

    def _follow_pointer(self) -> None:
        if (pixel := self._moved_to) is not None:
            self._moved_to = None
            self._attempt(partial(self.mouse.move, pixel))

    def _attempt(self, work: Callable[[], object]) -> None:
        """No failure may close the window, with the user's work in it."""
        try:
            work()
        except InputError as error:
            self.error = str(error) if error.path else readout.sentence(str(error))
            self.editor.mark(error)
        except Exception as error:
            traceback.print_exc()
            self.error = f"Internal error, detailed in the terminal: {error!r}"

    def _may_leave(self) -> bool:
        """Offers to save what is in no file. Cancelling any question keeps the work on show."""
        editor = self.editor
        if not editor.unsaved:
            return True
        if not (wanted := dialogs.wants_saved(self.root, editor.unsaved)):
            return wanted is not None
        if {*editor.unsaved} - {"grid"}:
            # Only the editor's own format is sure to hold all of it.
            (self._save if is_project(self._name()) else self._save_as)()
        if editor.unsaved == ["grid"]:
            self._export()
        return not editor.unsaved

    def _new(self) -> None:
        if self._may_leave():
            self.editor.new()
            self.scene.fit()

    def _open(self) -> None:
        kinds = {"Contours and grids": CONTOUR_READERS | GRID_READERS, "Rasters": RASTERS}
        if self._may_leave() and (path := dialogs.file_to_read(self.root, "Open", kinds)):
            self._read(path, Settings())

    def _open_zones(self) -> None:
        kinds = {"Drawings and maps": CONTOUR_READERS}
        if self._may_leave() and (path := dialogs.file_to_read(self.root, "Zones", kinds)):
            self.editor.open(path, zones=True)
            self.scene.fit()

    def _open_land(self) -> None:
        kinds = {"Land, coastlines and rasters": [*CONTOUR_READERS, *RASTERS]}
        if not (self._may_leave() and (path := dialogs.file_to_read(self.root, "Land", kinds))):
            return
        question = "The model's box, as west,south,east,north in the file's coordinates:"
        if box := dialogs.text(self.root, path.name, question):
            self._read(path, Settings.of({"box": box, "land": not is_bed(path)}))

    def _read(
        self, path: Path, sea: Settings, feature: str | None = None, columns: str | None = None
    ) -> None:
        """Asks for what the file leaves open."""
        try:
            self.editor.open(path, feature, sea, columns)
        except InputError as error:
            ask = partial(dialogs.text, self.root, path.name, error.cause)
            if "--water" in error.cause:
                if point := ask("A point in the water, as x,y:"):
                    self._read(path, sea.changed(water=point), columns=columns)
            elif isinstance(error, NoSuchColumn | Undecided):
                if columns := ask("Which, by name or by number?"):
                    self._read(path, sea, feature, columns)
            elif "--feature" in error.cause:
                feature = ask(
                    "Which name or number? Leave it empty for all, as zones."
                    " If these are land, use Ctrl+L instead."
                )
                if feature:
                    self._read(path, sea, feature, columns)
                elif feature is not None:
                    self.editor.open(path, columns=columns, zones=True)
            elif "--zones" in error.cause:
                self.editor.open(path, columns=columns, zones=True)
            else:
                raise
        self.scene.fit()

    def _trace(self) -> None:
        if path := dialogs.file_to_read(self.root, "Trace over", {"Pictures": PICTURES}):
            self.scene.backdrop = read_backdrop(path)
            self.scene.fit()

    def _save(self) -> None:
        if (source := self.editor.source) and source.may_be_replaced:
            self.editor.save(source.path)
        else:
            self._save_as()

    def _save_as(self) -> None:
        name = self._name().with_suffix(PROJECT)
        if path := dialogs.file_to_write(self.root, "Save the drawing", name, CONTOUR_WRITERS):
            self.editor.save(path)

    def _export(self) -> None:
        name = self.editor.finished_mesh().path or self._name().with_suffix(".vtk")
        if path := dialogs.file_to_write(self.root, "Export the grid", name, GRID_WRITERS):
            self.editor.export_grid(path)

    def _mark_stretch(self) -> None:
        where = ":".join(",".join(map(repr, end.tolist())) for end in self.mouse.ends)
        is_sea = self.mouse.tool == "sea"
        question = f"Its name, like {'east' if is_sea else 'inlet'}:"
        name = dialogs.text(self.root, "Open sea" if is_sea else "Name a stretch", question)
        self.mouse.take(None)
        if name:
            (self.editor.open_stretch if is_sea else self.editor.name_stretch)(name.strip(), where)

    def _name_face(self, place: np.ndarray) -> None:
        self.mouse.face = None
        name = dialogs.text(
            self.root, "Name a face", "Its zone, like steel. Leave it empty for a void."
        )
        if name is not None:
            self.editor.name_face(name.strip(), place)

    def _mark_wall(self, name: str) -> None:
        question = "The first cell's height, and :GROWTH if wanted. Leave it empty for no layers."
        layers = dialogs.text(self.root, f"Wall {name}", question)
        self.mouse.take(None)
        if layers is not None:
            self.editor.add_wall(name, layers)

    def _name(self) -> Path:
        return self.editor.source.path if self.editor.source else Path("untitled")

    def _copy(self) -> None:
        line = self.editor.command_line()
        self.root.clipboard_clear()
        self.root.clipboard_append(line)
        self.editor.notes.append("copied the command line")

    def _quit(self) -> None:
        if self._may_leave():
            self._left = True
            self.root.quit()

    def _interrupt(self, *_: object) -> None:
        def ask() -> None:
            self._attempt(self._quit)
            self._interrupted = self._left

        self.root.after_idle(ask)
