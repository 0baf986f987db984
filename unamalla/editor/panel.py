"""The widgets round the drawing: settings and read-outs beside it, messages below."""

import tkinter as tk
from collections.abc import Callable
from functools import partial
from tkinter import ttk

from unamalla.editor import readout
from unamalla.editor.keys import GESTURES, KEYS
from unamalla.editor.scene import VIEWS
from unamalla.editor.settings import Settings
from unamalla.editor.state import Editor
from unamalla.errors import InputError
from unamalla.options import FUNCTIONALS, METHODS
from unamalla.plots import style

Act = Callable[[str], None]


class Panel(ttk.Frame):
    def __init__(self, root: tk.Tk, act: Act) -> None:
        super().__init__(root, padding=(8, 4))
        self._act = act
        self._buttons: dict[str, ttk.Button] = {}
        self.size_text, self.weight = tk.StringVar(root, "auto"), tk.StringVar(root, "0.5")
        self.functional = tk.StringVar(root, Settings.functional)
        self.method, self.view = tk.StringVar(root, Settings.method), tk.StringVar(root, VIEWS[0])
        self.presmooth, self.componentwise = tk.BooleanVar(root), tk.BooleanVar(root)
        self.slowly, self.automatic_corners = tk.BooleanVar(root, True), tk.BooleanVar(root)

        box = self._box("Automatic")
        corners = self._check(box, "Choose corners (C)", self.automatic_corners)
        corners.configure(command=partial(act, "corners"))
        _row(box, self._button(box, "automatic", "Make grid"), corners)

        box = self._box("Manual")
        _row(box, "Size, as 40x30", ttk.Entry(box, textvariable=self.size_text))
        _row(box, "Functional", self._choice(box, self.functional, list(FUNCTIONALS)))
        _row(box, "Weight w", ttk.Entry(box, textvariable=self.weight))
        _row(box, "Method", self._choice(box, self.method, list(METHODS)))
        self._by_component = self._check(box, "Component-wise", self.componentwise)
        _row(box, self._check(box, "Pre-smooth", self.presmooth), self._by_component)
        _row(
            box,
            self._button(box, "generate", "Generate"),
            self._button(box, "optimize", "Optimise"),
        )

        box = self._box("Progress")
        _row(box, "View (V)", self._choice(box, self.view, list(VIEWS)))
        _row(box, "", self._check(box, "Slow motion", self.slowly))
        _row(box, self._button(box, "pause", "Pause"), self._button(box, "stop", "Stop"))
        self._values = {name: ttk.Label(box, anchor="e") for name in readout.ROWS}
        for name, label in self._values.items():
            _row(box, name, label, pad=0)

    def settings(self) -> Settings:
        return Settings.typed(
            self.size_text.get(),
            self.weight.get(),
            functional=self.functional.get(),
            method=self.method.get(),
            presmooth=self.presmooth.get(),
            componentwise=self.componentwise.get() and self.method.get() == "pointwise",
        )

    def show(self, editor: Editor) -> None:
        values, run = readout.readouts(editor), editor.run
        for name, label in self._values.items():
            _set(label, text=values.get(name, ""))
        ready = not (run or editor.sketch.drawing)
        usable = {"optimize": ready and editor.mesh, "pause": run, "stop": run}
        for name, button in self._buttons.items():
            _set(button, state="normal" if usable.get(name, ready) else "disabled")
        _set(self._buttons["pause"], text=f"{'Resume' if run and run.paused else 'Pause'} (Space)")
        _set(self._by_component, state="normal" if self.method.get() == "pointwise" else "disabled")
        if self.automatic_corners.get() != (editor.sketch.corners is None):
            self.automatic_corners.set(editor.sketch.corners is None)

    def _box(self, title: str) -> ttk.Labelframe:
        box = ttk.Labelframe(self, text=title, padding=(6, 2, 6, 4))
        box.pack(fill="x", pady=2)
        box.columnconfigure((0, 1), weight=1)
        return box

    def _button(self, box: tk.Misc, action: str, text: str) -> ttk.Button:
        label, act = f"{text} ({KEYS[action].name})", partial(self._act, action)
        self._buttons[action] = ttk.Button(box, text=label, command=act, takefocus=False, width=14)
        return self._buttons[action]

    def _check(self, box: tk.Misc, text: str, variable: tk.BooleanVar) -> ttk.Checkbutton:
        return ttk.Checkbutton(box, text=text, variable=variable, takefocus=False)

    def _choice(self, box: tk.Misc, variable: tk.StringVar, values: list[str]) -> ttk.Combobox:
        choice = ttk.Combobox(box, textvariable=variable, values=values, state="readonly")
        choice.configure(height=len(values))
        choice.bind("<<ComboboxSelected>>", lambda _: self._leave(choice))
        return choice

    def _leave(self, choice: ttk.Combobox) -> None:
        choice.selection_clear()
        self.winfo_toplevel().focus_set()


class Footer(ttk.Frame):
    """Its height is fixed, so that a long message never resizes the drawing."""

    def __init__(self, root: tk.Tk, act: Act) -> None:
        super().__init__(root, padding=(8, 4))
        look = {"relief": "flat", "highlightthickness": 0, "wrap": "word", "takefocus": False}
        self._message = tk.Text(self, look, height=3, width=1, font="TkDefaultFont", cursor="")
        self._message.configure(background=ttk.Style(root).lookup("TFrame", "background"))
        self._message.pack(fill="x")
        self.message = ""
        self.command = tk.StringVar(root)
        self._copy = ttk.Button(self, text="Copy", command=partial(act, "copy"), takefocus=False)
        self._copy.pack(side="right", padx=(6, 0))
        self._line = ttk.Entry(self, textvariable=self.command, state="readonly", takefocus=False)
        self._line.pack(fill="x", expand=True)

    def show(self, editor: Editor, error: str | None) -> None:
        text, bad = (error, True) if error else readout.status(editor)
        message = f"{text}\n{' '.join(map(readout.sentence, list(editor.notes)))}"
        if message != self.message:
            self.message = message
            self._message.configure(state="normal")
            self._message.delete("1.0", "end")
            self._message.insert("end", text, "news", message[len(text) :], ())
            self._message.tag_configure("news", foreground=style.FOLDED if bad else "black")
            self._message.configure(state="disabled", foreground="#555555")
        try:
            line, real = editor.command_line(), True
        except InputError as reason:
            line, real = readout.sentence(str(reason)), False
        if line != self.command.get():
            self.command.set(line)
            self._line.configure(foreground="black" if real else "#777777")
            self._line.configure(font="TkFixedFont" if real else "TkDefaultFont")
            self._copy.configure(state="normal" if real else "disabled")


def menu_bar(root: tk.Tk, act: Act) -> tk.Menu:
    bar, menus = tk.Menu(root, relief="flat"), {}
    for action, key in KEYS.items():
        if not key.menu:
            continue
        if key.menu not in menus:
            menus[key.menu] = tk.Menu(bar, tearoff=False)
            bar.add_cascade(label=key.menu, menu=menus[key.menu])
        command = partial(act, action)
        menus[key.menu].add_command(label=key.label, accelerator=key.name, command=command)
    return bar


def show_help(root: tk.Tk) -> None:
    window = tk.Toplevel(root)
    window.title("Keys and mouse")
    window.transient(root)
    window.bind("<Escape>", lambda _: window.destroy())
    table = ttk.Frame(window, padding=12)
    table.pack()
    for name, meaning in (GESTURES | {key.name: key.label for key in KEYS.values()}).items():
        _row(table, name, meaning.rstrip("…"), pad=0)
    _row(table, "", ttk.Button(table, text="Close", command=window.destroy), pad=4)


def _row(box: tk.Misc, *cells: str | tk.Widget, pad: int = 2) -> None:
    row = box.grid_size()[1]
    for column, cell in enumerate(cells):
        widget = ttk.Label(box, text=cell) if isinstance(cell, str) else cell
        widget.grid(row=row, column=column, sticky="ew", padx=2, pady=pad)


def _set(widget: tk.Widget, **options: str) -> None:
    """Only what differs, since Tk repaints a widget whenever it is configured."""
    if changed := {name: new for name, new in options.items() if str(widget[name]) != new}:
        widget.configure(**changed)
