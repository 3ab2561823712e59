import base64
import html
import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import matplotlib
import matplotlib.pyplot as plt
import pytest

import bayesrel as br
from bayesrel.display import printable
from bayesrel.report import pages
from bayesrel.report.document import Picture
from bayesrel.report.writing import check_path

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")


@pytest.fixture(scope="module")
def decision(compared):
    return br.age_replacement(compared.average(), 1, 10)


@pytest.fixture(scope="module")
def full(compared, decision, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "full.html"
    future = br.forecast(compared.average(), 1, 10, 2000, periods=4, paths=400, seed=1)
    br.write_report(compared, path, decision, extras=[future], command="bayesrel fit 'a <b>.csv'")
    return path


@pytest.fixture(scope="module")
def hostile(labelled, nasty, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "hostile.HTML"
    # A user's settings must neither reach the page nor be changed by it.
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        before = dict(matplotlib.rcParams)
        br.write_report(labelled, path, br.age_replacement(labelled.without("seal"), 1, 10), command=nasty)
        assert dict(matplotlib.rcParams) == before
    assert not plt.get_fignums()
    return path


def plot_texts(markup):
    images = map(base64.b64decode, re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', markup))
    return [[text.text for text in ElementTree.fromstring(image).findall(".//{*}text")] for image in images]


def test_order_of_the_page(full, decision, compared):
    text = html.unescape(full.read_text(encoding="utf-8"))
    parts = [
        decision.recommendation,
        *decision.warnings,
        "The evidence",
        "Most probable distribution",
        "Comparison of",
    ]
    parts += [
        "Age replacement",
        "Forecast for",
        "Diagnostics of",
        "Priors of",
        "Data: pressure-vessels",
        "bayesrel fit 'a <b>.csv'",
        "pymc ",
    ]
    assert re.search(".*?".join(map(re.escape, parts)), re.sub('src="[^"]*"', "", text), re.DOTALL)


@pytest.mark.parametrize(
    "heading, label",
    [
        ("Life (h), averaged", "Fraction failed (weibull paper)"),
        ("Comparison of", "elpd against the best, ± 2 SE"),
        ("<!DOCTYPE", "Cost per h"),
        ("Forecast for", "Cost in each period"),
        ("Diagnostics", "90% of repeats"),
        ("Priors", "B10 (h)"),
    ],
)
def test_plots_stand_beside_their_sections(full, heading, label):
    (section,) = (s for s in full.read_text(encoding="utf-8").split("<h2>") if s.startswith(heading))
    assert label in plot_texts(section)[0]


def test_the_page_refers_to_nothing_outside(full):
    markup = full.read_text(encoding="utf-8")
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^"]*)"', markup)} == {"data:"}
    assert not re.search(r"<script|url\(|@import", markup)


def test_labels_stay_text(hostile, nasty):
    markup = hostile.read_text(encoding="utf-8")
    assert "<script" not in markup
    assert f"Reliability report: {printable(nasty)}" in html.unescape(markup)
    assert any(printable(nasty)[:30] in text for text in plot_texts(markup)[0])


def test_without_costs_the_page_opens_with_the_life(alpha, heated, tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "picture_of", lambda figure: Picture("", ""))
    for fit, opening in (
        (alpha, f"last beyond {alpha.tolerance_limit():.3g} min"),
        (heated, "depends on"),
    ):
        br.write_report(fit, tmp_path / "a.html")
        assert opening in re.search('id="recommendation">(.*)', (tmp_path / "a.html").read_text("utf-8"))[1]


def test_the_input_is_never_replaced(quick, tmp_path):
    (source := tmp_path / "lives.csv").write_text("hours\n10\n20\n35\n")
    os.link(source, tmp_path / "same.html")
    with pytest.raises(br.DataError, match="it is the input"):
        br.write_report(quick(br.read(source)), tmp_path / "same.html")
    with pytest.raises(br.DataError, match="it is the input"):
        check_path(tmp_path / "same.html", [source])


def test_a_failure_leaves_the_old_report(alpha, tmp_path, monkeypatch):
    (path := tmp_path / "old.html").write_text("old")
    monkeypatch.setattr(pages, "picture_of", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        br.write_report(alpha, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_bad_arguments_are_named(alpha, decision, tmp_path):
    good = tmp_path / "a.html"
    cases = {
        "must end in .html or .ipynb": lambda: br.write_report(alpha, tmp_path / "a.pdf"),
        "folder does not exist": lambda: br.write_report(alpha, tmp_path / "no" / "a.html"),
        "path must be a file name": lambda: br.write_report(alpha, None),
        "must be a Fit or a Comparison": lambda: br.write_report(decision, good),
        "must be a Decision": lambda: br.write_report(alpha, good, 5),
        "made on another fit": lambda: br.write_report(alpha, good, decision),
        "extras must be": lambda: br.write_report(alpha, good, extras=["text"]),
    }
    for message, attempt in cases.items():
        with pytest.raises(br.DataError, match=message):
            attempt()
    assert not list(tmp_path.iterdir())


def chromium(folder, *arguments):
    root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [CHROMIUM, *FLAGS.split(), *root, f"--user-data-dir={folder / 'profile'}", *arguments]
    return subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()


MEASURE = """<pre id="found"></pre><script>
onload = () => found.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
  const page = frame.contentDocument, images = [...page.images];
  return {
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    narrowest: Math.min(...images.map(image => image.naturalWidth && image.width)),
    advice: page.getElementById("recommendation").getBoundingClientRect().top,
    scripts: page.scripts.length,
  };
}));
</script>"""


@needs_chromium
def test_layout_on_a_desktop_and_a_phone(full, hostile, tmp_path):
    # Frames give exact widths; a headless window is never narrower than 500 pixels.
    frames = [
        f'<iframe width="{width}" height="700" srcdoc="{html.escape(path.read_text("utf-8"))}"></iframe>'
        for path in (full, hostile)
        for width in (1280, 360)
    ]
    (harness := tmp_path / "frames.html").write_text(
        f'<meta charset="utf-8">{"".join(frames)}{MEASURE}', "utf-8"
    )
    found = json.loads(
        re.search('<pre id="found">(.*?)</pre>', chromium(tmp_path, "--dump-dom", harness.as_uri()))[1]
    )
    assert len(found) == 4
    for layout in found:
        assert (layout["overflow"], layout["scripts"]) == (0, 0)
        assert layout["narrowest"] > 300
        assert layout["advice"] < 350


@needs_chromium
def test_the_page_prints_on_a_few_sheets(full, tmp_path):
    chromium(tmp_path, f"--print-to-pdf={tmp_path / 'full.pdf'}", full.as_uri())
    assert 3 <= len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "full.pdf").read_bytes())) <= 8
