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
from unamalla.mesh.quality import cell_measures, cell_name
from unamalla.plots import save_plot, style

actions = pytest.importorskip("selenium.webdriver.common.action_chains")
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
    assert float(text(browser, "place").split(",")[1]) - 2000 == pytest.approx(-5e-7, abs=1e-7)
    column = pixels(browser)[:, 300].sum(1)
    middle = len(column) // 2
    assert column[middle - first - 2 : middle - first + 3].min() < 600
    assert column[middle - first + 5 : middle - 5].min() == 3 * 255


def test_dragging_pans_and_colours_follow_depths(browser, show):
    mask = np.array([[True], [True], [False]])
    show(rectangle([0, 1, 2, 3], [0, 1], mask=mask, depth=[[2], [9], [0]]), view="depth")
    assert (text(browser, "low"), text(browser, "high")) == ("2", "9")
    assert point(browser, 100) == "cell (1, 0)" and re.search(r"depth\s+9", text(browser, "values"))
    picture = pixels(browser)
    row, quarter = picture[len(picture) // 2], picture.shape[1] // 4
    assert row[quarter].sum() > 600 > 200 > row[3 * quarter].sum()
    actions.ActionChains(browser, 0).click_and_hold().move_by_offset(-150, 0).release().perform()
    assert point(browser, 400) == "cell (2, 0), masked"


def test_the_worst_cell_is_that_of_the_measure_on_show(browser, show):
    grid = BLOCKS["two islands"]
    grid = unamalla.Blocks(unamalla.Grid((g.nodes + 1) ** (1.3, 1.6)) for g in grid.grids)
    show(grid, view="convexity")
    browser.find_element("id", "worst").click()
    worst = cell_name(grid, cell_measures(grid)["alpha"].argmin())
    assert text(browser, "cell") == point(browser) == worst
    assert text(browser, "legend").split() == ["blocks", "outer", "hole1", "hole2"]


def test_a_fold_is_red_and_is_the_worst(browser, show):
    nodes = rectangle(range(6), range(6)).nodes.astype(float)
    nodes[2, 2] = 2.8, 2.8
    show(unamalla.Grid(nodes))
    assert (pixels(browser) == (0xE3, 0x12, 0x0B)).all(2).sum() > 100
    actions.ActionChains(browser).send_keys("w").perform()
    assert text(browser, "cell") == "cell (2, 2), folded"


def test_a_title_stays_text_in_the_page_and_in_a_notebook(browser, show):
    title = """</script><img src=x onerror="alert(1)"> {{viewer}} &amp; <!-- ñ"""
    grid = unamalla.with_boundaries(rectangle([0, 1, 2], [0, 1]), {"constructor": 1})
    show(grid, title=title)
    assert text(browser, "title") == browser.title == title
    assert "constructor" in text(browser, "legend") and not browser.find_elements("tag name", "img")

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
    browser.find_element("xpath", "//label[contains(., 'singular')]").click()
    wait_for(browser, "view === drawn")
    assert marked - (pixels(browser) == colour).all(2).sum() > 25


def test_a_curved_cell_is_drawn_and_found_out_to_its_arc(browser, show):
    show(unamalla.generate(drawings.dxf("a.dxf", drawings.disc), cells=5, order=6))
    covered = browser.execute_script(
        "return raster.cells.filter((k) => k >= 0).length / view.scale ** 2"
    )
    assert covered == pytest.approx(4 * np.pi, rel=0.01)
    assert len(browser.execute_script("return [...new Set(raster.cells)]")) == 5 + 1
