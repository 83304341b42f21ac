import base64

import pytest

import symstefan
from symstefan.report.html import write_report
from symstefan.report.mathml import typeset

PAPER_WIDTH = 657  # A4 within the page's margins, in CSS pixels.


@pytest.fixture(scope="module")
def page(verification, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    write_report(verification, path)
    return path


def box(browser, selector):
    return browser.evaluate(f"document.querySelector({selector!r}).getBoundingClientRect().toJSON()")


def text(browser, selector):
    return browser.evaluate(f"document.querySelector({selector!r}).textContent")


def test_nothing_is_fetched_or_even_tried(browser, page):
    browser.open(page)
    assert [event["request"]["url"] for event in browser.seen("Network.requestWillBeSent")] == [page.as_uri()]
    assert browser.seen("Log.entryAdded") == []


def test_formulas_are_typeset(browser, page):
    browser.open(page)
    above, below = box(browser, "#claim-2 mfrac > :first-child"), box(browser, "#claim-2 mfrac > :last-child")
    assert above["height"] > 0
    assert above["bottom"] <= below["top"]
    assert box(browser, "#claim-3 msqrt")["width"] > box(browser, "#claim-3 msqrt mi")["width"]
    assert "α" in text(browser, "#claim-1 .statement")
    assert "\\" not in text(browser, "#target-1")


def test_each_claim_tells_its_verdict_assumptions_and_method(browser, page):
    browser.open(page)
    assert "Not every claim came out as it should" in text(browser, "#summary")
    assert text(browser, "#summary li") == "undecided hard in paper"
    assert browser.evaluate("[...document.querySelectorAll('#summary td')].slice(0, 6).map(c => c.textContent)") == [
        "paper", "2", "0", "1", "1", "1"
    ]  # fmt: skip
    assert text(browser, "#claim-1 h3") == "proved heat (1.1) (1.2)"
    assert text(browser, "#claim-1 dl") == "Assumesα>0Methodone fraction"
    assert browser.evaluate("[...document.links].every(link => document.querySelector(link.hash))")


def test_an_erratum_stands_beside_its_correction(browser, page):
    browser.open(page)
    printed, corrected = box(browser, ".pair > :first-child"), box(browser, ".pair > :last-child")
    assert printed["top"] == corrected["top"]
    assert printed["right"] < corrected["left"]
    assert text(browser, ".pair > :last-child h4") == "Corrected: corrected proved"
    assert "The residual is 0.486 at" in text(browser, "article.erratum dl")


def test_users_text_stays_text(browser, page, hostile):
    browser.open(page)
    assert browser.evaluate("document.querySelectorAll('script, img').length") == 0
    assert text(browser, "#target-2 h2") == hostile.replace("\x1b", r"\x1b").replace("\u202e", r"\u202e")


def test_a_narrow_screen_needs_no_sideways_scrolling(browser, page):
    browser.open(page, width=340)
    assert browser.evaluate("document.documentElement.scrollWidth <= document.documentElement.clientWidth")
    assert browser.evaluate("[...document.querySelectorAll('.statement')].every(p => p.scrollWidth <= p.clientWidth)")


def test_print_cuts_off_no_formula(browser, page):
    browser.open(page, width=PAPER_WIDTH, media="print")
    rights = browser.evaluate("[...document.querySelectorAll('math')].map(m => m.getBoundingClientRect().right)")
    assert max(rights) <= PAPER_WIDTH
    assert base64.b64decode(browser.call("Page.printToPDF")["data"]).startswith(b"%PDF")


def test_the_command_states_what_it_verified(browser, cli, problems, tmp_path):
    assert cli("verify", problems / "melting.toml", "--report", tmp_path / "melting.html").code == 0
    browser.open(tmp_path / "melting.html", width=340)
    headings = browser.evaluate("[...document.querySelectorAll('.context dt')].map(term => term.textContent)")
    assert headings == ["Assume", "Define", "Fields", "Solution", "Roots", "Outputs"]
    assert "s=2λαt" in text(browser, ".context")
    first, second = (box(browser, f".context mtr:nth-child({row})") for row in (1, 2))
    assert first["bottom"] <= second["top"]
    assert browser.evaluate("document.documentElement.scrollWidth <= document.documentElement.clientWidth")


def test_a_derivation_states_its_abbreviations(browser, tmp_path):
    derivation = symstefan.Derivation("mine")
    derivation.symbols("a")
    derivation.let("b", "a + 1")
    derivation.let("c", "2*a")
    derivation.erratum("less", "b < a", correction=derivation.prove("more", "b > a"))
    write_report(symstefan.verify(derivation), tmp_path / "mine.html")
    browser.open(tmp_path / "mine.html")
    assert text(browser, "#target-1 .context") == "Notationb=a+1c=2a"
    assert text(browser, "#errata .context") == "Whereb=a+1"


def test_comparisons_are_escaped_and_names_keep_their_case():
    assert ">&lt;</mo>" in typeset("a < b")
    assert "<mi>Ei</mi>" in typeset("Ei(x)")
