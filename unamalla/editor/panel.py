"""The widgets beside and above the drawing: settings, read-outs and menus."""

import re
import tkinter as tk
from collections.abc import Callable
from functools import partial
from tkinter import ttk

from unamalla.editor import readout
from unamalla.editor.keys import GESTURES, KEYS
from unamalla.editor.scene import VIEWS
from unamalla.editor.settings import FIELDS, Settings, choices_of, hint_of, is_numeric, label_of
from unamalla.editor.state import Editor
from unamalla.options.record import Group

Act = Callable[[str], None]
TABS_A_ROW = 6


class Panel(ttk.Frame):
    def __init__(self, root: tk.Tk, act: Act, editor: Editor) -> None:
        super().__init__(root, padding=(8, 4))
        self._act, self._editor = act, editor
        self._buttons: dict[str, ttk.Button] = {}
        self.view = tk.StringVar(root, VIEWS[0])
        self.slowly, self.automatic_corners = tk.BooleanVar(root, True), tk.BooleanVar(root)

        # Too many pages for one row of tabs.
        self.page = tk.StringVar(root, Group.GRID.page)
        tabs, pages = self._box(), self._box()
        tabs.columnconfigure(tuple(range(TABS_A_ROW)), weight=1, uniform="tabs")
        self._tabs: dict[str, ttk.Radiobutton] = {}
        self._pages: dict[str, ttk.Frame] = {}
        for number, title in enumerate(dict.fromkeys(each.group.page for each in FIELDS.values())):
            tab = self._tabs[title] = ttk.Radiobutton(
                tabs,
                text=title,
                value=title,
                variable=self.page,
                style="Toolbutton",
                takefocus=False,
            )
            tab.configure(width=7, padding=1)
            tab.grid(row=number // TABS_A_ROW, column=number % TABS_A_ROW, sticky="ew")
            page = self._pages[title] = ttk.Frame(pages)
            page.columnconfigure(1, weight=1)
            page.grid(row=0, column=0, columnspan=2, sticky="nsew")
        self._texts = {name: tk.StringVar(root, Settings()[name]) for name in FIELDS}
        self.fields = {name: self._field(name) for name in FIELDS}
        pages.update_idletasks()
        pages.grid_propagate(False)  # it stays as large as its largest page
        self.page.trace_add("write", lambda *_: self._turn_page())
        self._turn_page()

        box = self._box()
        corners = self._check(box, "Choose corners (C)", self.automatic_corners)
        corners.configure(command=partial(act, "corners"))
        _row(box, self._button(box, "turns", "Block corners"), corners)
        _row(box, self._button(box, "hole", "Hole"), self._button(box, "name", "Name a stretch"))
        _row(box, self._button(box, "wall", "Wall"), self._button(box, "sea", "Open sea"))

        box = self._box()
        for pair in (
            {"generate": "Make grid", "optimize": "Optimise"},
            {"pause": "Pause", "stop": "Stop"},
        ):
            _row(box, *(self._button(box, *button) for button in pair.items()))
        slowly = self._check(box, "Slow motion", self.slowly)
        _row(box, self._button(box, "worst", "Worst cell"), slowly)
        _row(box, "View (V)", self._choice(box, self.view, list(VIEWS)))

        box = self._box()
        box.columnconfigure((0, 1), uniform="halves")
        self._values: dict[str, ttk.Label] = {}
        for row, names in enumerate(readout.ROWS):
            for column, name in enumerate(names):
                cell = ttk.Frame(box, padding=(2, 0, 8, 0))
                cell.grid(row=row, column=column, columnspan=2 // len(names), sticky="ew")
                ttk.Label(cell, text=name).pack(side="left")
                self._values[name] = ttk.Label(cell, anchor="e", width=1)
                self._values[name].pack(fill="x")

    @property
    def hint(self) -> str | None:
        """About the field that is being typed in."""
        focus = str(self.tk.call("focus"))
        field = next((FIELDS[name] for name, w in self.fields.items() if str(w) == focus), None)
        return hint_of(field) if field else None

    def show(self) -> None:
        editor = self._editor
        values, run, settings = readout.readouts(editor), editor.run, editor.settings
        for name, label in self._values.items():
            _set(label, text=values.get(name, ""))
        ready = not (run or editor.sketch.drawing)
        usable = {
            "optimize": ready and editor.mesh,
            "worst": editor.grid,
            "pause": run,
            "stop": run,
        }
        for name, button in self._buttons.items():
            _set(button, state="normal" if usable.get(name, ready) else "disabled")
        _set(self._buttons["pause"], text=f"{'Resume' if run and run.paused else 'Pause'} (Space)")
        if self.automatic_corners.get() == editor.sketch.has_corners:
            self.automatic_corners.set(not editor.sketch.has_corners)
        for name, text in self._texts.items():
            if text.get() != settings[name]:
                text.set(settings[name])
        in_use = {FIELDS[name].group.page for name in settings.texts}
        for title, tab in self._tabs.items():  # so that no setting acts unseen
            _set(tab, text=title + " •" * (title in in_use))

    def takes_no_letters(self, widget: tk.Misc) -> bool:
        return any(own is widget and is_numeric(FIELDS[name]) for name, own in self.fields.items())

    def _turn_page(self) -> None:
        for title, page in self._pages.items():
            (page.grid if title == self.page.get() else page.grid_remove)()

    def _field(self, name: str) -> ttk.Entry:
        field, text, editor = FIELDS[name], self._texts[name], self._editor
        page, choices = self._pages[field.group.page], list(choices_of(field))
        widget = (
            self._choice(page, text, choices) if choices else ttk.Entry(page, textvariable=text)
        )
        if is_numeric(field):
            widget.configure(validate="key", validatecommand=(self.register(_may_type), "%d", "%S"))
        _row(page, label_of(field), widget, pad=1)
        text.trace_add(
            "write", lambda *_: editor.configure(editor.settings.changed(**{name: text.get()}))
        )
        return widget

    def _box(self) -> ttk.Frame:
        box = ttk.Frame(self)
        box.pack(fill="x", pady=4)
        box.columnconfigure((0, 1), weight=1)
        return box

    def _button(self, box: tk.Misc, action: str, text: str) -> ttk.Button:
        label, act = f"{text} ({KEYS[action].name})", partial(self._act, action)
        self._buttons[action] = ttk.Button(box, text=label, command=act, takefocus=False, width=17)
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


def _may_type(change: str, text: str) -> bool:
    """Only an insertion, Tk's change 1, can bring what no number has."""
    return change != "1" or bool(re.fullmatch(r"[-+\d\s.,eExX×%]*", text))


def _row(box: tk.Misc, *cells: str | tk.Widget, pad: int = 2) -> None:
    row = box.grid_size()[1]
    for column, cell in enumerate(cells):
        widget = ttk.Label(box, text=cell) if isinstance(cell, str) else cell
        widget.grid(row=row, column=column, sticky="ew", padx=2, pady=pad)


def _set(widget: tk.Widget, **options: str) -> None:
    """Only what differs, since Tk repaints a widget whenever it is configured."""
    if changed := {name: new for name, new in options.items() if str(widget[name]) != new}:
        widget.configure(**changed)
