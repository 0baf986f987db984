"""Questions for the user. Each gives None or False if it is cancelled."""

import tkinter as tk
from collections.abc import Iterable, Mapping
from pathlib import Path
from tkinter import filedialog, messagebox


def file_to_read(root: tk.Tk, title: str, kinds: Mapping[str, Iterable[str]]) -> Path | None:
    name = filedialog.askopenfilename(parent=root, title=title, filetypes=_filters(kinds))
    return Path(name) if name else None


def file_to_write(root: tk.Tk, title: str, proposal: Path, suffixes: Iterable[str]) -> Path | None:
    ordered = sorted(suffixes, key=lambda suffix: suffix != proposal.suffix.lower())
    name = filedialog.asksaveasfilename(
        parent=root,
        title=f"{title}: the extension picks the format",
        initialdir=proposal.parent,
        initialfile=proposal.name,
        defaultextension=proposal.suffix,
        filetypes=_filters({suffix[1:].upper(): [suffix] for suffix in ordered}),
    )
    return Path(name) if name else None


def may_discard(root: tk.Tk, unsaved: list[str]) -> bool:
    if not unsaved:
        return True
    question = f"Not saved: the {', the '.join(unsaved)}. Discard this work?"
    return messagebox.askyesno("Unsaved work", question, icon="warning", default="no", parent=root)


def _filters(kinds: Mapping[str, Iterable[str]]) -> list[tuple[str, list[str]]]:
    """Files from DOS have their extensions in capitals."""
    named = [(kind, [*ends, *map(str.upper, ends)]) for kind, ends in kinds.items()]
    return [*named, ("All files", ["*"])]
