"""The report of a study with every section, as a reader meets it."""

import base64
import html
import io
import json
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest

from tests.everything import FORMULA
from windcloud.cli import main
from windcloud.export.spreadsheet import inert

# Headless Chromium has a least width, so the report goes in a frame.
FRAME = """<iframe style="width: {width}px; border: 0" srcdoc="{page}"></iframe><pre></pre><script>
onload = () => {{
  const page = frames[0].document, all = name => [...page.querySelectorAll(name)];
  document.querySelector("pre").textContent = JSON.stringify({{
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    broken: all("img").filter(each => !each.naturalWidth).length,
    images: all("img").length,
    scrolling: all(".scroll").filter(each => each.scrollWidth > each.clientWidth + 1).length,
    dead: all("nav a").filter(each => !page.querySelector(each.hash)).length,
    markup: all("td *").length,
  }});
}}</script>"""


@pytest.fixture(scope="module")
def page(whole_study):
    return (whole_study.store / "studies/test/report.html").read_text("utf-8")


def measured(page, width, folder):
    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("install Chromium")
    (frame := folder / "frame.html").write_text(
        FRAME.format(width=width, page=html.escape(page)), "utf-8-sig"
    )
    offline = (
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--no-proxy-server",
    )
    options = "--headless", "--no-sandbox", "--disable-dev-shm-usage", f"--user-data-dir={folder}"
    command = [chromium, *options, *offline, "--dump-dom", frame.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    return json.loads(re.search(r"<pre>(\{.*?\})</pre>", shown)[1])


@pytest.mark.slow
@pytest.mark.parametrize(("medium", "width"), [("screen", 1100), ("phone", 375), ("print", 715)])
def test_it_fits_its_medium_in_chromium(page, tmp_path, medium, width):
    if medium == "print":  # the width is A4's, less its margins
        page = page.replace("@media print", "@media all").replace("@media screen", "@media print")
    found = measured(page, width, tmp_path)
    assert found["images"] > 40 and (found["scrolling"] > 0) == (medium == "phone")
    assert [found[name] for name in ("overflow", "broken", "dead", "markup")] == [0, 0, 0, 0]


def test_findings_come_first_and_agree_with_the_products(whole_study, page):
    titles = re.findall("<h2[^>]*>(.*?)</h2>", page)
    assert (titles[0], titles[-1]) == ("Findings", "Provenance and credits")
    findings = page.partition("<nav>")[0]
    levels = whole_study.open("uncertainty/west/full")
    for words in (
        f"makes {levels['p50'][-1] / 1e3:,.0f} GWh a year (P50)",
        f"a mean wind of {levels['mean_wind_speed']:.2f} m/s",
        "That is no guide to a year",
        "era5 is the best",
        "west has no sound peak",
        "the published equations are for one cluster",
    ):
        assert words in findings
    assert "A generated shore" in page and not re.search(r'<script|(src|href)="(?!data:|#)', page)


def test_each_table_downloads_as_numbers_and_inert_names(whole_study, page):
    links = re.findall(r'download="([^"]+)" href="data:text/csv;base64,([^"]+)"', page)
    tables = [pd.read_csv(io.BytesIO(base64.b64decode(data))) for _, data in links]
    assert len(dict(links)) == page.count("<table>") > 30
    p50 = whole_study.open("uncertainty/west/full")["p50"][-1].item() / 1e3
    assert tables[0].set_index("Layout").loc["west/full", "P50 GWh/year"] == round(p50, 1)
    assert next(each for each in tables if "Mast" in each)["Mast"][0] == f"'{FORMULA}"


def test_a_name_from_a_file_stays_text_in_an_export(whole_study, tmp_path):
    main(["export", "test", "comparison", str(tmp_path / "a.csv"), f"--store={whole_study.store}"])
    assert set(pd.read_csv(tmp_path / "a.csv")["mast"]) == {f"'{FORMULA}", "B"}
    assert [inert(each) for each in ("-1.5", "+0.2 to +0.4", "-A1", " @x")] == [
        "-1.5",
        "+0.2 to +0.4",
        "'-A1",
        "' @x",
    ]


def test_every_map_has_the_coastline(page):
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)" alt="([^"]+)"', page)
    maps = [svg for svg, name in images if re.search("(?<!heat) map|shadow", name)]
    assert len(maps) >= 10
    assert all(re.search(rb'id="coastline">\s*<path d="M', base64.b64decode(svg)) for svg in maps)
