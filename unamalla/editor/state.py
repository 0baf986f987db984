"""What is being edited, with its undo history, its files and the work in progress."""

import logging
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

import unamalla
from unamalla import Blocks, Contour, Grid, InputError, Result
from unamalla.domain.names import checked_name
from unamalla.editor.command import reproducing
from unamalla.editor.documents import Meshed, Source
from unamalla.editor.flaws import Flaw, find_flaws
from unamalla.editor.jobs import MeshingTask, Task
from unamalla.editor.settings import MARKS, SEA, ZONES, Settings
from unamalla.editor.sketch import Sketch, Vertex
from unamalla.editor.turns import with_turns_of
from unamalla.editor.zones import with_face_named
from unamalla.formats.grids.table import check_order, variants_of
from unamalla.mesh.curving import with_order
from unamalla.options.keywords import Keywords, keywords_of
from unamalla.options.layouts import LAYOUTS
from unamalla.outputs import solid_of, write
from unamalla.plane.systems import known

MOST_UNDOS = 200


@dataclass(frozen=True)
class Snapshot:
    sketch: Sketch
    mesh: Meshed | None = None
    settings: Settings = field(default_factory=Settings)


class Editor:
    """Commands raise `InputError` for the user to read. Call `poll` to take in finished work."""

    def __init__(self, geographic: bool = False, crs: str | None = None) -> None:
        self.geographic = geographic or (crs is not None and known(crs).is_geographic)
        self.crs = crs
        self.notes: deque[str] = deque(maxlen=6)
        self.run: MeshingTask | None = None
        self.source: Source | None = None
        self.flaws: list[Flaw] = []
        self._live: Grid | Blocks | None = None
        self._proposal: Sketch | None = None
        self._wants_proposal = False
        self._now: Snapshot
        self._planned: tuple[Settings, Meshed | None]
        self._proposing: tuple[Sketch, Task[Contour]] | None = None
        self.new()

    def new(self) -> None:
        self._begin(Snapshot(Sketch(geographic=self.geographic, crs=self.crs)), None)

    def open(
        self,
        path: Path,
        feature: int | str | None = None,
        sea: Settings | None = None,
        columns: str | None = None,
        zones: bool = False,
    ) -> None:
        """With `sea`, the drawing is the water that those options find in the file."""
        self.notes.clear()
        source = Source.read(
            path, feature, self.geographic, self.crs, sea or Settings(), columns, zones
        )
        self._begin(Snapshot(source.sketch, Meshed.read(source), source.settings), source)
        if sea and sea.texts and not source.sea.texts:  # a drawing takes them as settings
            self.configure(self.settings.changed(**sea.texts))

    @property
    def sketch(self) -> Sketch:
        return self._now.sketch

    @property
    def mesh(self) -> Meshed | None:
        return self._now.mesh

    @property
    def settings(self) -> Settings:
        return self._now.settings

    @property
    def grid(self) -> Grid | Blocks | None:
        """The grid to show, finished or not."""
        if self.run:
            return self._live
        return self.mesh.grid if self.mesh else None

    @property
    def shown(self) -> Sketch:
        """The sketch with its own corners, or else with those proposed for it."""
        return self._proposal or self.sketch

    @property
    def turning(self) -> Sketch:
        """The sketch with the corners of blocks that are on show, and no others proposed."""
        return self.shown if self.shown.turns else self.sketch

    @property
    def unsaved(self) -> list[str]:
        states = {
            "drawing": not self.sketch.same(self._saved.sketch),
            "settings": self.settings != self._saved.settings,
            "grid": self.run or (self.mesh and not self.mesh.path),
        }
        return [name for name, unsaved in states.items() if unsaved]

    def edit(self, sketch: Sketch, *, amend: bool = False) -> None:
        """Change the outline, which drops its grid. A drag is one edit, amended as it goes."""
        self._check_idle()
        if self.sketch.faces:
            raise InputError("a drawing of several zones keeps its lines; Z names a face")
        if sketch is not self.sketch:
            self.notes.clear()
            self._push(Snapshot(sketch, None, self.settings), amend)

    def configure(self, settings: Settings) -> None:
        """Settings wait for the next run, so the grid stays."""
        before, self._now = self.settings, replace(self._now, settings=settings)
        if settings.one_block != before.one_block and not self.run:
            self._show(self._now)

    def turn_at(self, number: int) -> None:
        """Place, flip or remove a corner of blocks, at this vertex of `turning`."""
        self.edit(self.turning.with_next_turn(number))
        if not any(traits.several_blocks for traits in self.settings.layouts):
            name = next(name for name, traits in LAYOUTS.items() if traits.several_blocks)
            self.configure(self.settings.changed(layout=name))
            self.notes.append(f"the layout is now {name}")

    def name_stretch(self, name: str, where: str) -> None:
        self._check_idle()
        checked_name(name)
        mesh = self.mesh and self.mesh.named(name, where)
        self._push(
            Snapshot(self.sketch, mesh, self.settings.with_item("boundary", f"{name}={where}"))
        )

    def name_face(self, name: str, place: np.ndarray) -> None:
        """With no name, it is left out."""
        self._mark(self.sketch, with_face_named(self.sketch, self.settings, place, name))

    def open_stretch(self, name: str, where: str) -> None:
        checked_name(name)
        self._mark(self.sketch, self.settings.with_item("open", f"{name}={where}"))

    def wall_at(self, edge: Vertex) -> str:
        """What `--wall` calls the boundary that this edge of the shown sketch is on."""
        if edge.ring:
            return f"hole{edge.ring}"
        if "farfield" in self.settings.texts:
            return "body"
        if not self.settings.one_block:
            return "outer"
        if not (corners := self.shown.corners):
            raise InputError("a wall of a single block is a side, and there are no corners yet")
        count = len(self.shown.rings[0])
        return str(1 + min(range(4), key=lambda k: (edge.number - corners[k]) % count))

    def add_wall(self, name: str, layers: str) -> None:
        """`layers` is HEIGHT[:GROWTH], or empty for none. A side's number fixes the corners."""
        walls = [text for text in self.settings["wall"].split() if not text.startswith(f"{name}:")]
        walls += [f"{name}:{''.join(layers.split())}"] * bool(layers.strip())
        keywords_of({"wall": walls})
        sketch = self.shown if name.isdigit() else self.sketch
        self._mark(sketch, self.settings.changed(wall=" ".join(walls)))

    def _mark(self, sketch: Sketch, settings: Settings) -> None:
        """The grid on show does not have this mark, so it goes."""
        self._check_idle()
        self._push(Snapshot(sketch, None, settings))

    def toggle_automatic_corners(self) -> None:
        if self.sketch.has_corners:
            self.edit(replace(self.sketch, corners=None, turns={}))
        elif self.shown.has_corners:
            self.edit(self.shown)
        else:
            raise InputError("there are no corners to keep yet")

    def undo(self) -> None:
        self._travel(self._past, self._future, "undo")

    def redo(self) -> None:
        self._travel(self._future, self._past, "redo")

    def generate(self, slowly: bool = False, automatic: bool = False) -> None:
        self._check_idle()
        self.notes.clear()
        settings = (
            self.settings.only("boundary", "open", *SEA, *ZONES) if automatic else self.settings
        )
        settings = settings.taken_by("generate")
        if faces := self.sketch.faces:
            settings = settings.changed(zones="yes")
        keywords: Keywords = settings.keywords | {"order": self.settings.form.order}
        solve = partial(unamalla.generate, faces or self.sketch.contour(), **keywords)
        self._start(solve, settings, None, slowly)

    def optimize(self, slowly: bool = False) -> None:
        start, settings = self.finished_mesh(), self.settings.taken_by("optimize")
        self.notes.clear()
        solve = partial(unamalla.optimize, start.grid, **settings.keywords)
        self._start(solve, settings, start, slowly)

    def save(self, path: Path) -> None:
        self.notes.clear()
        self.source = source = Source.written(path, self.sketch, self.settings)
        self._saved = Snapshot(source.sketch, None, source.settings)
        if source.settings != self.settings:
            self.notes.append("this format has no settings; .unamalla keeps them")
        self.notes.appendleft(f"wrote {path.name}")

    def export_grid(self, path: Path) -> None:
        mesh = self.finished_mesh()
        self.notes.clear()
        check_order(path, form := self.settings.form)
        write(path, grid := with_order(mesh.grid, form.order), form)
        mesh.path, mesh.form = path, self.settings.only("binary", "order", *variants_of(path))
        if solid := solid_of(grid, form):
            self.notes.append(solid.problem or str(solid))
        if self.source and self.source.path.resolve() == path.resolve():
            self.source, self._saved = None, Snapshot(Sketch())
        self.notes.appendleft(
            f"wrote {path.name}" + ", which is not convex" * (not mesh.quality.convex)
        )

    def command_line(self) -> str:
        return reproducing(None if self.run else self.mesh, self.sketch, self.source)

    @property
    def busy(self) -> bool:
        return bool(self.run or self._proposing or self._wants_proposal)

    def poll(self) -> None:
        """Take in what the workers have done, and ask for corners if the outline needs some."""
        if self.run:
            self._live = self.run.take_frame() or self._live
            if self.run.done:
                run, self.run = self.run, None
                self._finish(run)
        if self._proposing and self._proposing[1].done:
            (sketch, job), self._proposing = self._proposing, None
            if sketch is self.sketch and self._wants_proposal:
                self._wants_proposal = False
                self._proposal = sketch.cornered_as(job.result())
        if self._wants_proposal and not (self._proposing or self.run):
            sketch = self.sketch
            self._proposing = sketch, Task(lambda: unamalla.choose_sides(sketch.contour()))

    def mark(self, error: InputError) -> None:
        """Show where an error lies, until the next edit."""
        if error.position is not None and not self.flaws:
            self.flaws = [Flaw(error.cause, np.array(error.position))]

    @contextmanager
    def hearing_notices(self) -> Iterator[None]:
        """Meanwhile, the library's notices go to `notes`."""

        def hear(record: logging.LogRecord) -> bool:
            if (text := record.getMessage()) not in list(self.notes):
                self.notes.append(text)
            return False

        logging.getLogger("unamalla").addFilter(hear)
        try:
            yield
        finally:
            logging.getLogger("unamalla").removeFilter(hear)

    def _begin(self, snapshot: Snapshot, source: Source | None) -> None:
        if self.run:
            self.run.stop()
        self.run, self.source, self._saved = None, source, snapshot
        self._past: deque[Snapshot] = deque(maxlen=MOST_UNDOS)
        self._future: deque[Snapshot] = deque()
        self._show(snapshot)

    def _push(self, snapshot: Snapshot, amend: bool = False) -> None:
        if not amend:
            self._past.append(self._now)
        self._future.clear()
        self._show(snapshot)

    def _travel(self, towards: deque[Snapshot], behind: deque[Snapshot], verb: str) -> None:
        self._check_idle()
        if not towards:
            raise InputError(f"there is nothing to {verb}")
        self.notes.clear()
        behind.append(self._now)
        then = towards.pop()  # of the settings, only those that the mouse makes are undone
        marks = {name: then.settings[name] for name in MARKS}
        self._show(replace(then, settings=self.settings.changed(**marks)))

    def _show(self, snapshot: Snapshot) -> None:
        self._now, sketch, mesh = snapshot, snapshot.sketch, snapshot.mesh
        self._live = self._proposal = None
        self.flaws = [] if mesh and mesh.quality.convex else find_flaws(sketch)
        if mesh and isinstance(mesh.grid, Blocks):
            if not (sketch.turns or sketch.drawing or sketch.faces):
                self._proposal = with_turns_of(mesh.grid, sketch)
        elif sketch.corners is None and mesh and mesh.contour and self.settings.one_block:
            self._proposal = sketch.cornered_as(mesh.contour)
        settled = self.shown.corners or sketch.drawing or sketch.faces or self.flaws or mesh
        self._wants_proposal = self.settings.one_block and not settled

    def _start(
        self, solve: Callable[..., Result], settings: Settings, start: Meshed | None, slowly: bool
    ) -> None:
        self._planned, self._live = (settings, start), start.grid if start else None
        self.run = MeshingTask(solve, slowly)

    def _finish(self, run: MeshingTask) -> None:
        result, (settings, start) = run.result(), self._planned
        mesh = Meshed(result.grid, result.quality, None, settings, result, run.step, start)
        self._push(Snapshot(self.sketch, mesh, self.settings))

    def finished_mesh(self) -> Meshed:
        self._check_idle()
        if self.mesh is None:
            raise InputError("there is no grid yet: press G to make one")
        return self.mesh

    def _check_idle(self) -> None:
        if self.run:
            raise InputError("a grid is being made: stop it first, with Esc")
