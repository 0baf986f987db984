"""The web page, in a real browser with real mouse events."""

import io
import re
from pathlib import Path

import drawings
import numpy as np
import pytest
from browser import chromium, visit, wait_for
from command_line import unamalla_here
from PIL import Image, ImageColor
from sample_blocks import BLOCKS

import unamalla
from unamalla.mesh.quality import cell_centres, cell_measures, cell_name, folded
from unamalla.options import BOUNDS
from unamalla.plots import save_plot, style

actions = pytest.importorskip("selenium.webdriver.common.action_chains")
Keys = pytest.importorskip("selenium.webdriver.common.keys").Keys
pytestmark = pytest.mark.usefixtures("in_tmp_path")


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver


@pytest.fixture
def show(browser):
    def show(subject, **options):
        save_plot("a.html", subject, **options)
        visit(browser, Path("a.html"))

    yield show
    assert browser.get_log("browser") == []


def rectangle(x, y, **others):
    return unamalla.Grid(np.dstack(np.meshgrid(x, y, indexing="ij")), **others)


def text(browser, name):
    return browser.find_element("id", name).text


def point(browser, right=0, down=0):
    """At so many pixels from the canvas's middle."""
    canvas = browser.find_element("id", "view")
    actions.ActionChains(browser, 0).move_to_element_with_offset(canvas, right, down).perform()
    wait_for(browser, "view === drawn")
    return text(browser, "cell")


def pixels(browser):
    picture = browser.find_element("id", "view").screenshot_as_png
    return np.array(Image.open(io.BytesIO(picture)).convert("RGB")).astype(int)


def coloured(picture, colour):
    return (picture == ImageColor.getrgb(colour)).all(2)


def press(browser, *keys):
    actions.ActionChains(browser, 0).send_keys(*keys).perform()
    wait_for(browser, "view === drawn")


def fill(browser, name, value):
    browser.find_element("id", name).send_keys(Keys.CONTROL, "a", Keys.NULL, value, Keys.ENTER)
    wait_for(browser, "view === drawn")


def choose(browser, label):
    browser.find_element("id", "colour").click()
    browser.find_element("xpath", f"//option[.='{label}']").click()


def switch(browser, label):
    browser.find_element("xpath", f"//*[@id='key']//label[.='{label}']").click()


def key(browser):
    return browser.execute_script("return byId('key').innerText").splitlines()


def names(browser):
    """The middle of each name on the map, in the grid's coordinates."""
    return browser.execute_script(
        """return Object.fromEntries([...byId("names").children].map((name) => [name.textContent,
        [pointX(name.offsetLeft + name.offsetWidth / 2), pointY(name.offsetTop + 9)]]))"""
    )


def values(browser):
    rows = "[...byId('values').children].map((row) => [...row.children].map((c) => c.textContent))"
    return dict(browser.execute_script(f"return {rows}"))


def place(browser, name):
    return [float(each) for each in re.findall(r"-?[\d.]+", text(browser, name))]


def is_in_window(browser, name):
    """Whole, and with nothing over its ends."""
    return browser.execute_script(
        """const own = byId(arguments[0]);
        const { left, right, top, bottom } = own.getBoundingClientRect();
        return own.scrollWidth <= own.clientWidth && [[left + 2, top + 2], [right - 2, bottom - 2]]
          .every((corner) => own.contains(document.elementFromPoint(...corner)))""",
        name,
    )


def test_the_wheel_reaches_a_wall_cell_of_a_millionth_far_from_the_origin(browser, show):
    heights = np.geomspace(1e-6, 50, 60)
    rows = np.concatenate([-heights[::-1], [0], heights])
    show(rectangle(1000 + np.linspace(-50, 50, 6), 2000 + rows))
    # The pointer is on a whole pixel, so the wall is kept under it as a person would.
    canvas = browser.find_element("id", "view")
    origin = actions.ScrollOrigin.from_element(canvas)
    for _ in range(13):
        actions.ActionChains(browser, 0).scroll_from_origin(origin, 0, -300).perform()
        browser.execute_script("move({...view, y: 2000})")
    first = round(browser.execute_script("return 1e-6 * view.scale"))
    assert 20 < first < 100
    assert point(browser, 0, -first // 2) == "cell (2, 60)"
    assert point(browser, 0, first // 2) == "cell (2, 59)"
    assert re.search(r"aspect ratio\s+20000000\b", text(browser, "values"))
    assert re.search(r"length along j\s+1e-6\b", text(browser, "values"))
    assert place(browser, "pointer")[1] - 2000 == pytest.approx(-5e-7, abs=1e-7)
    column = pixels(browser)[:, 300].sum(1)
    middle = len(column) // 2
    assert column[middle - first - 2 : middle - first + 3].min() < 600
    assert column[middle - first + 5 : middle - 5].min() == 3 * 255


def test_dragging_pans_and_colours_follow_depths(browser, show):
    mask = np.array([[True], [True], [False]])
    show(rectangle([0, 1, 2, 3], [0, 1], mask=mask, depth=[[2], [9], [0]]), view="depth")
    ends = [browser.find_element("id", end).get_attribute("placeholder") for end in ("low", "high")]
    assert ends == ["2", "9"]
    assert point(browser, 100) == "cell (1, 0)" and re.search(r"depth\s+9", text(browser, "values"))
    picture = pixels(browser)
    row, quarter = picture[len(picture) // 2], picture.shape[1] // 4
    assert row[quarter].sum() > 600 > 200 > row[3 * quarter].sum()
    actions.ActionChains(browser, 0).click_and_hold().move_by_offset(-150, 0).release().perform()
    assert point(browser, 300) == "cell (2, 0), masked"


def test_the_worst_cell_is_that_of_the_measure_on_show(browser, show):
    grid = BLOCKS["two islands"]
    grid = unamalla.Blocks(unamalla.Grid((g.nodes + 1) ** (1.3, 1.6)) for g in grid.grids)
    show(grid, view="convexity")
    browser.find_element("id", "worst").click()
    worst = cell_name(grid, cell_measures(grid)["alpha"].argmin())
    assert text(browser, "cell") == worst
    press(browser, Keys.ESCAPE)
    assert point(browser) == worst
    assert key(browser)[2:7] == ["blocks", "boundaries", "outer", "hole1", "hole2"]


def test_a_fold_is_red_and_is_the_worst(browser, show):
    nodes = rectangle(range(6), range(6)).nodes.astype(float)
    nodes[2, 2] = 2.8, 2.8
    show(unamalla.Grid(nodes))
    assert (pixels(browser) == (0xE3, 0x12, 0x0B)).all(2).sum() > 100
    press(browser, "w")
    assert text(browser, "cell") == "cell (2, 2), folded"


def test_a_title_stays_text_in_the_page_and_in_a_notebook(browser, show):
    title = """</script><img src=x onerror="alert(1)"> {{viewer}} &amp; <!-- ñ"""
    grid = unamalla.with_boundaries(rectangle([0, 1, 2], [0, 1]), {"constructor": 1})
    show(grid, title=title)
    assert text(browser, "title") == browser.title == title
    assert "constructor" in key(browser) and "constructor" in names(browser)
    assert not browser.find_elements("tag name", "img")

    frame = grid.explore(title=title)._repr_html_()
    Path("notebook.html").write_text(f'<meta charset="utf-8">{frame}', "utf-8")
    browser.get(Path("notebook.html").resolve().as_uri())
    browser.switch_to.frame(0)
    wait_for(browser, "document.body?.dataset.ready")
    assert text(browser, "title") == title


def test_the_commands_write_a_page_that_refers_to_nothing_else():
    Path("a.csv").write_text("0,0\n2,0\n2,1\n0,1\n")
    ran = unamalla_here("generate", "a.csv", "--size", 4, "-o", "a.npz", "--plot", "a.html")
    assert (ran.status, unamalla_here("plot", "a.npz", "-o", "b.HTML").status) == (0, 0)
    page = Path("a.html").read_text("utf-8")
    assert '"outline"' in page and not re.search(r"https?:|\bsrc=|\bhref=|url\(", page)
    assert unamalla_here("plot", "a.npz", "-o", "c.html", "--view", "histograms").status == 2


def test_a_singular_node_is_a_dot(browser, show):
    triangle = [(0, 0), (2, 0), (1, 1.7)]
    show(unamalla.generate(triangle, layout="blocks", cells=100).grid)
    colour = ImageColor.getrgb(style.SINGULAR[0])
    marked = (pixels(browser) == colour).all(2).sum()
    switch(browser, "singular nodes")
    assert marked - (pixels(browser) == colour).all(2).sum() > 25


def test_a_curved_cell_is_drawn_and_found_out_to_its_arc(browser, show):
    show(unamalla.generate(drawings.dxf("a.dxf", drawings.disc), cells=5, order=6))
    covered = browser.execute_script(
        "return raster.cells.filter((k) => k >= 0).length / view.scale ** 2"
    )
    assert covered == pytest.approx(4 * np.pi, rel=0.01)
    assert len(browser.execute_script("return [...new Set(raster.cells)]")) == 5 + 1


def test_a_bay_shows_its_open_boundary_land_dams_and_weirs_by_name(browser, show):
    mask = np.ones((8, 6), bool)
    mask[6:, 4:] = False
    barriers = [("mole", (2, 0), (2, 3), "dam"), ("sill", (5, 1), (5, 5), "weir", -1.5)]
    sea = {"names": [("sea", (0, 0), (0, 6))], "open": ["sea"]}
    show(rectangle(range(9), range(7), mask=mask, barriers=barriers, **sea))
    weir = "sill (crest -1.5)"
    assert {"land (masked)", "sea (open)", "thin dams", "mole", "weirs", weir} < {*key(browser)}
    assert "folded" not in key(browser)
    for name, middle in {"sea (open)": (0, 3), "mole": (2, 1.5), weir: (5, 3)}.items():
        assert names(browser)[name] == pytest.approx(middle, abs=0.8)

    colours = {"sea (open)": style.OPEN, "mole": "black", "weirs": "#8c564b"}
    before = pixels(browser)
    for label, colour in (colours | {"land (masked)": style.MASKED}).items():
        switch(browser, label)
        after = pixels(browser)
        assert coloured(before, colour).sum() > 500 > 50 > coloured(after, colour).sum()
        before = after
    assert [*names(browser)] == ["outer"]
    switch(browser, "names on the map")
    assert not names(browser)


def test_a_zone_is_named_where_it_is_in_view_and_has_a_switch(browser, show):
    left = rectangle(range(5), range(3), zone="steel", points=[("probe", (1, 1))])
    show(unamalla.Blocks([left, rectangle(range(4, 9), range(3), zone="air")]))
    found = names(browser)
    assert found["steel"][0] < 4 < found["air"][0]
    assert found["probe"] == pytest.approx((1, 1), abs=0.3)
    press(browser, "++", *[Keys.RIGHT] * 7)
    assert [*names(browser)] == ["air"] and coloured(pixels(browser), style.tint(0)).mean() > 0.9
    switch(browser, "air")
    assert not names(browser) and not coloured(pixels(browser), style.tint(0)).any()


def test_the_readout_has_every_bounded_measure_and_real_lengths(browser, show):
    nodes = rectangle([0, 4, 8, 12], [0, 1, 3, 7]).nodes.astype(float)
    nodes[..., 0] += 0.75 * nodes[..., 1]
    show(grid := unamalla.Grid(nodes))
    point(browser, *browser.execute_script("return [-2, 3].map((k) => (k * view.scale) | 0)"))
    read, measures = values(browser), cell_measures(grid, ("edge", "link_cosine"))
    for name, bound in BOUNDS.items():
        expected = measures[name.partition("_")[2]][1, 0]
        assert float(read[bound.label]) == pytest.approx(expected, rel=1e-3)
    lengths = [read[name] for name in ("length along i", "length along j", "first cell's height")]
    assert lengths == ["4", "1.25", "1"]
    assert point(browser, -100, 60) == "cell (1, 1)" and not values(browser)["first cell's height"]


def test_keys_go_through_the_worst_cells_after_a_colour_is_chosen(browser, show):
    nodes = rectangle(range(13), range(13)).nodes
    show(grid := unamalla.Grid(nodes + np.random.default_rng(0).uniform(-0.2, 0.2, nodes.shape)))
    order = np.argsort(-cell_measures(grid)["skew"].ravel())
    choose(browser, "skew (degrees)")
    point(browser, 200, 100)
    for keys, rank in ("w", 0), ("nn", 2), ("N", 1):
        press(browser, keys)
        assert text(browser, "cell") == cell_name(grid, order[rank])
        assert text(browser, "status") == f"worst no. {rank + 1} by skew (degrees)"
    # The values stand over their own cell's coordinates, wherever the pointer is.
    point(browser, -200, 100)
    centre = cell_centres(grid).reshape(-1, 2)[order[1]]
    assert place(browser, "centre") == pytest.approx(centre, abs=0.01)
    assert browser.execute_script("return ranking(measureOnShow())") == order.tolist()

    choose(browser, "aspect ratio")
    press(browser, "f", Keys.RIGHT)
    assert browser.execute_script("return view.x") > 7
    browser.find_element("id", "next").click()
    assert text(browser, "status") == "worst no. 1 by aspect ratio"


def test_a_click_pins_a_cell_and_a_double_click_does_not(browser, show):
    show(rectangle(range(4), range(2)))
    mouse = actions.ActionChains(browser, 0)
    point(browser)
    mouse.click().perform()
    assert point(browser, 300) == "cell (1, 0)" and place(browser, "centre") == [1.5, 0.5]
    assert place(browser, "pointer")[0] > 2
    mouse.double_click().perform()
    assert point(browser, 250) == "cell (1, 0)"
    press(browser, Keys.ESCAPE)
    assert text(browser, "cell") == "cell (2, 0)"


def test_a_range_and_a_threshold_set_the_colours(browser, show):
    def middles():
        picture = pixels(browser)
        return [tuple(picture[len(picture) // 2, k * picture.shape[1] // 8]) for k in (1, 3, 5, 7)]

    show(rectangle(range(5), range(2), depth=[[1], [2.1], [3], [100]]), view="depth")
    own = middles()
    fill(browser, "high", "3")
    narrowed = middles()
    assert own[1] != narrowed[1] and narrowed[2] == narrowed[3] == own[3]
    fill(browser, "threshold", "2.1")
    assert text(browser, "count") == "1 cell below 2.1"
    assert middles() == [own[0], *[(255, 255, 255)] * 3]
    choose(browser, "aspect ratio")
    assert not text(browser, "count")
    choose(browser, "depth")
    browser.find_element("id", "side").send_keys(Keys.DOWN)
    assert text(browser, "count") == "2 cells above 2.1"


def test_every_fold_is_circled(browser, show):
    nodes = rectangle(range(301), range(151)).nodes.astype(float)
    nodes[5::10, 5::10] += 0.8
    show(grid := unamalla.Grid(nodes))
    assert folded(grid).sum() == 450 and "folded" in key(browser)
    switch(browser, "names on the map")
    red = coloured(pixels(browser), style.FOLDED)
    switch(browser, "folded")
    circles = red & ~coloured(pixels(browser), style.FOLDED)
    centres = browser.execute_script(
        "return arguments[0].map(([x, y]) => [pixelY(y) | 0, pixelX(x) | 0])",
        cell_centres(grid)[folded(grid)].tolist(),
    )
    assert all(circles[y - 12 : y + 13, x - 12 : x + 13].sum() > 20 for y, x in centres)


def test_the_scale_bar_and_lengths_are_true_far_from_the_middle_latitude(browser, show):
    geod = pytest.importorskip("pyproj").Geod(ellps="WGS84")
    show(rectangle(range(0, 21), range(0, 81), geographic=True))
    choose(browser, "length along i (m)")
    press(browser, "w")
    assert place(browser, "centre")[1] == 79.5
    length = float(values(browser)["length along i (m)"])
    assert length == pytest.approx(geod.inv(0, 79.5, 1, 79.5)[2], rel=2e-3)
    kilometres = int(re.fullmatch(r"(\d+) km at 79.5° N", text(browser, "distance"))[1])
    width = browser.find_element("id", "ruler").size["width"]
    point(browser)
    start = place(browser, "pointer")
    for step in (width, 0), (0, width):
        point(browser, *step)
        measured = geod.inv(*start, *place(browser, "pointer"))[2]
        assert measured == pytest.approx(1000 * kilometres, rel=0.03)


def test_a_small_window_keeps_the_verdict_the_readout_and_the_whole_grid(browser, show):
    many = [(f"inlet{k}", (k, 0), (k + 1, 0)) for k in range(80)]
    show(rectangle(range(81), range(0, 41, 10), names=many), title="A long title. " * 40)
    assert not any(name.startswith("inlet") for name in names(browser))
    size = browser.get_window_size()
    try:
        browser.set_window_size(700, 650)
        wait_for(browser, "canvas.width < 500")
        assert point(browser, 3, 3) == "cell (40, 1)"
        assert all(is_in_window(browser, name) for name in ("verdict", "readout", "fit"))
        left, right = browser.execute_script("return [pointX(0), pointX(canvas.width)]")
        assert -5 < left < 0 and 80 < right < 85
        press(browser, "++++")
        browser.execute_script("move({...view, y: 0})")
        assert point(browser, 3, -9) == "cell (40, 0)" and "inlet40" in names(browser)
        scale = browser.execute_script("return view.scale")
    finally:
        browser.set_window_size(**size)
    wait_for(browser, "canvas.width > 500")
    assert browser.execute_script("return view.scale") == scale
