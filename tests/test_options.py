"""Every option of the table is offered everywhere, and means the same everywhere."""

import contextlib
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from command_line import NOTCH, unamalla_here, write_squares, write_table
from hypothesis import given
from hypothesis import strategies as st

import unamalla
from unamalla.batch import local
from unamalla.batch.folder import Folder
from unamalla.batch.job import execute
from unamalla.editor.settings import Settings
from unamalla.editor.state import Editor
from unamalla.formats.grids import writing
from unamalla.mesh.quality import cell_measures
from unamalla.meshing import generate as fronts
from unamalla.meshing.density_options import density_of
from unamalla.options import BOUNDS, OPTIONS, Request, kinds, table
from unamalla.options.keywords import as_flags, keywords_of, options_of

pytestmark = pytest.mark.usefixtures("in_tmp_path")
# For options whose kind alone does not give a setting that can be used.
SETTINGS = {
    "layout": "masked",
    "size": "7x5",
    "corners": "1,2,5,9",
    "max_mismatch": "3%",
    "wall": ["1:0.1"],
    "edges": ["inlet:12"],
    "spacings": ["inlet:0.1:1.1"],
    "wake_share": "40%",
    "extrude": "2:0.5",
    "periodic": ["side2=side4"],
    "density_columns": "3",
    "order": 2,
    "element": "CPE4",
}
COMPANIONS = {"componentwise": {"method": "pointwise"}, "axis": {"wedge": 5.0}}


def sample(kind):
    """A setting of this kind that is not its default."""
    if isinstance(kind, kinds.Labelled):
        return [f"inlet={sample(kind.each)}"]
    if isinstance(kind, kinds.Repeated):
        return [sample(kind.each)]
    if isinstance(kind, kinds.Named):
        return ["inlet=x=0"]
    if isinstance(kind, kinds.Numbers):
        return kind.separator.join(str(k + 1) for k in range(len(re.findall(r"\w+", kind.metavar))))
    if isinstance(kind, kinds.Number):
        low, high = kind.limits or (2, 6)
        return kind.setting(low + min(high - low, 4) * 0.75)
    if isinstance(kind, kinds.File):
        return "bed.csv"
    return kind.setting is bool or (*kind.choices[::-1], "EPSG:32614")[0]


def settings_with(option):
    needed = settings_with(OPTIONS[option.needs]) if option.needs else {}
    own = SETTINGS.get(option.name) or sample(option.kind)
    return needed | COMPANIONS.get(option.name, {}) | {option.name: own}


def format_for(settings):
    special = {"croco": "nc", "order": "msh", "msh_version": "msh", "element": "inp"}
    return next((special[name] for name in settings if name in special), "p3d")


def by_command(function, settings):
    source = {"generate": "a.csv", "optimize": "a.npz"}[function]
    unamalla_here(function, source, "-o", f"b.{format_for(settings)}", *as_flags(settings))


def by_batch(_, settings):
    unamalla_here("batch", "a.csv", "--format", format_for(settings), *as_flags(settings))


def by_project(_, settings):
    document = {"unamalla": 1, "rings": [NOTCH], "settings": settings}
    Path("a.unamalla").write_text(json.dumps(document))
    unamalla_here("generate", "a.unamalla", "-o", f"b.{format_for(settings)}")


def by_editor(function, settings):
    """Typed, saved and opened again."""
    editor = Editor()
    editor.open(Path("a.npz"))
    editor.configure(Settings.of(settings))
    editor.save(Path("a.unamalla"))
    editor.open(Path("a.unamalla"))
    saved = editor.settings
    editor.open(Path("a.npz"))
    editor.configure(saved)
    getattr(editor, function)()
    editor.run.result()
    editor.poll()
    editor.export_grid(Path(f"b.{format_for(settings)}"))


@pytest.fixture
def arrived(monkeypatch, in_tmp_path):
    """The keywords that `generate`, `optimize` and `write_grid` get, without their work."""
    write_table("a.csv")
    write_table("bed.csv", [(0, 0, 1), (6, 0, 1), (6, 4, 2)])
    write_squares("a.npz")
    keywords, grid = {}, unamalla.read_grid("a.npz")

    def solve(start, size=None, **options):
        keywords.update(options, size=size)
        return unamalla.Result(
            start if hasattr(start, "order") else grid, True, 0.0, 0.0, (), mismatch=0.0
        )

    def write(path, grid, form):
        if path.suffix != ".npz":
            keywords.update(vars(form), order=keywords.get("order") or grid.order)
        path.write_text("")

    for name in ("generate", "optimize"):
        monkeypatch.setattr(unamalla, name, solve, raising=False)
    monkeypatch.setattr(writing, "write_in_form", write)
    monkeypatch.setattr(writing, "solid_verdict", lambda *_: None)
    monkeypatch.setattr(local, "run", lambda jobs, _: ((job, execute(job)) for job in jobs))
    monkeypatch.setattr(Folder, "write_contact_sheet", lambda folder: folder.path)
    return keywords


@pytest.mark.parametrize(
    ("interface", "function"),
    [
        *((each, "generate") for each in (by_command, by_batch, by_project, by_editor)),
        *((each, "optimize") for each in (by_command, by_editor)),
    ],
)
def test_every_option_arrives(arrived, interface, function):
    wrong = []
    for option in [*options_of(function), *options_of("write_grid")]:
        if option.in_drawing and interface in (by_project, by_editor):
            continue
        if (function, option.name) == ("optimize", "columns"):  # the command reads the grid itself
            continue
        arrived.clear()
        interface(function, settings := settings_with(option))
        wanted, got = keywords_of(settings)[option.keyword], arrived.get(option.keyword)
        assert wanted != option.default
        wrong += [option.name] * (option.checked(got) != wanted)
    assert wrong == []


def test_the_editor_opens_files_with_the_options_of_a_drawing():
    """Its corners are dragged."""
    text = unamalla_here("edit", "--help").out
    lacking = [each.name for each in OPTIONS.values() if each.in_drawing and each.flag not in text]
    assert lacking == ["corners"]


@pytest.mark.parametrize("name", ["generate", "optimize", "write_grid"])
def test_python_shows_every_option_and_takes_no_other(name):
    function = getattr(unamalla, name)
    parameters = inspect.signature(function).parameters
    for option in options_of(name):
        assert parameters[option.keyword].default == option.default
        assert re.search(rf"^ *{option.keyword}\b", function.__doc__, re.M)
    others = {"contour", "grid", "path", "progress"}
    assert parameters.keys() - others == {each.keyword for each in options_of(name)}
    with pytest.raises(TypeError, match="unexpected keyword argument 'colour'"):
        function(NOTCH, colour="red")


def test_python_passes_every_option_to_the_request(monkeypatch):
    write_table("bed.csv")
    monkeypatch.setattr(fronts, "as_contour", lambda *_: None)
    monkeypatch.setattr(fronts, "_run", lambda _, request, *__: request)
    for option in options_of("generate"):
        keywords = keywords_of(settings_with(option))
        request = unamalla.generate(NOTCH, **keywords)
        held = {}
        for part in (
            request.options,
            request.bounds,
            request.depths,
            request.sea,
            request.zoning,
            request.control,
            request,
        ):
            held |= vars(part)
        assert held[option.attribute] == keywords[option.keyword]


def test_a_record_is_all_that_a_new_option_takes():
    """The table's own examples are added to a copy of the package, which passes the tests above."""
    shutil.copytree(
        Path(unamalla.__file__).parent, "unamalla", ignore=shutil.ignore_patterns("__pycache__")
    )
    source, last = Path("unamalla/options/table.py"), "    bounds: Bounds ="
    records = "".join(re.findall(r"^    .*\n", table.__doc__, re.M))
    source.write_text(source.read_text("utf-8").replace(last, records + last), "utf-8")
    tests = [__file__, "-q", "-k", "arrives and generate or python_shows or python_passes"]
    script = (
        "import sys, pytest, unamalla.options as options\n"
        "assert {'mirror', 'origin', 'guide'} < options.OPTIONS.keys()\n"
        "sys.exit(pytest.main(sys.argv[1:]))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *tests, "-p", "no:cacheprovider"],
        env=os.environ | {"PYTHONPATH": str(Path.cwd())},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_bound_has_its_measure():
    write_squares("a.npz", moved=(3.2, 2.1))
    grid = unamalla.read_grid("a.npz")
    said, quality = unamalla_here("quality", "a.npz").out, unamalla.measure(grid)
    for name, bound in BOUNDS.items():
        side, measure = name.split("_", 1)
        assert getattr(quality, name) == getattr(cell_measures(grid, [measure])[measure], side)()
        assert bound.label in said


def test_optimize_holds_the_bounds_of_a_preset():
    x, y = np.meshgrid(np.arange(5.0), np.arange(5.0), indexing="ij")
    np.savez("a.npz", x=x + y / 2, y=y)
    assert unamalla_here("optimize", "a.npz").status == 0
    ran = unamalla_here("optimize", "a.npz", "--preset", "delft3d")
    assert ran.status == 1 and "--max-cosine 0.04" in ran.err


def read(name, text):
    return keywords_of({name: text})[OPTIONS[name].keyword]


@pytest.mark.parametrize(
    "text",
    [
        "0,0 2,0 2,1 -1e0,1",
        "0,0;2,0; 2,1 ; -1,1;",
        "0,0,2,0,2,1,-1,1",
        "(0, 0), (2, 0), (2, 1), (-1, 1)",
    ],
)
def test_corners_by_position(text):
    assert read("corners", text) == [(0, 0), (2, 0), (2, 1), (-1, 1)]


def test_values():
    assert read("corners", "1,20,41,60") == [0, 19, 40, 59]
    assert read("size", "40X30") == read("size", "40×30") == (40, 30)
    assert read("size", "40") == (40, 40)
    assert read("max_mismatch", "2%") == read("max_mismatch", "0.02") == 0.02
    assert read("wall", ["3:1e-2:1.1"]) == (unamalla.Wall(3, 0.01, 1.1),)
    assert read("layout", "single, masked") == ("single", "masked")
    assert Request(around=(1, 2, 3)).around == ((1, 2, 3),)


@given(st.text("0123456789.,;:%x-+e( )nainf²="))
def test_any_text_gives_a_value_or_an_input_error(text):
    for name, option in OPTIONS.items():
        if option.kind.setting in (str, list):
            with contextlib.suppress(unamalla.InputError):
                assert read(name, text if option.kind.setting is str else [text]) is not None


@pytest.mark.parametrize("density", ["1 + x*y", lambda x, y: 1 + x * y])
def test_densities_multiply(density):
    x, y = np.array([0.0, 1.0, 3.0]), np.array([0.0, 1.0, 2.0])
    request = Request(density=density, density_power=2, around=[(0, 0, 1), (3, 2, 0.5, 4)])
    spots = [unamalla.density_around([(0, 0)], 1), unamalla.density_around([(3, 2)], 0.5, 4)]
    wanted = (1 + x * y) ** 2 * spots[0](x, y) * spots[1](x, y)
    assert density_of(request, None)(x, y) == pytest.approx(wanted)


def test_a_density_from_a_table_takes_the_power():
    write_table("depths.csv", [(0, 0, 1), (1, 0, 4), (0, 1, 2), (1, 1, 8)])
    density = density_of(Request(density="depths.csv", density_power=-0.5), None)
    low, high = density(np.array([1.0, 0.0]), np.array([0.0, 0.0]))
    assert low / high == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("asked", "output", "least", "rx0"),
    [
        ({"preset": "roms"}, "b.npz", 1, 0.2),
        ({}, "b.nc", 1, 0.2),
        ({"max_rx0": 0.3, "min_depth": 0.9}, "b.nc", 0.9, 0.3),
        ({"min_depth": 2.0}, "b.nc", 2, 0.2),
        ({"max_rx0": 0.3}, "b.nc", 1, 0.3),
        ({"preset": "delft3d"}, "b.npz", 0.8, 8.2 / 9.8),
    ],
)
def test_the_command_and_python_give_roms_the_same_bed(asked, output, least, rx0):
    write_table("a.csv", [(0, 0), (8, 0), (8, 4), (0, 4)])
    write_table("bed.csv", [(x + 0.5, y + 0.5, 0.8 if x < 6 else 9) for x, y in np.ndindex(8, 4)])
    settings = asked | {"depth": "bed.csv", "cell_size": 1.0}
    assert unamalla_here("generate", "a.csv", "-o", output, *as_flags(settings)).status == 0
    bed = unamalla.read_grid(output).depth
    unamalla.write_grid(output, unamalla.generate("a.csv", **settings).grid)
    assert unamalla.read_grid(output).depth == pytest.approx(bed, nan_ok=True)
    steps = [abs(np.diff(rows, axis=0)) / (rows[1:] + rows[:-1]) for rows in (bed, bed.T)]
    assert max(map(np.nanmax, steps)) == pytest.approx(rx0, abs=0.02)
    assert np.nanmin(bed) == pytest.approx(least, abs=1e-3)
