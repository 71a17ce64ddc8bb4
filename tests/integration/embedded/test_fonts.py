"""A name in a script that the computer has no font for."""

from functools import partial
from io import BytesIO

import pytest
import typst
from pypdf import PdfReader

from service.embedded import free_port
from service.exports import fonts
from service.exports import pdf_file as pdf


@pytest.fixture(autouse=True)
def no_system_fonts(monkeypatch):
    monkeypatch.delenv("WATTPRINT_FONTS")
    monkeypatch.setattr(typst, "Fonts", partial(typst.Fonts, include_system_fonts=False))
    for cached in fonts.fonts, fonts._fetched:
        cached.cache_clear()
    yield
    fonts.fonts.cache_clear()


def text_of(title):
    return PdfReader(BytesIO(pdf.write_pdf(pdf.Document(title, "", [])))).pages[0].extract_text()


def test_its_font_is_fetched():
    text = text_of("Werk โรงงาน कमल")
    assert "โรงงาน" in text and "कमल" in text and "Missing fonts" not in text


def test_with_no_internet_the_pdf_is_still_made_and_says_what_is_missing(monkeypatch, tmp_path):
    monkeypatch.setenv("WATTPRINT_CACHE", str(tmp_path))
    monkeypatch.setenv("WATTPRINT_CONDA_MIRROR", f"http://127.0.0.1:{free_port()}/conda-forge")
    text = text_of("Werk ก")
    assert "Werk [U+0E01]" in text and "Missing fonts" in text


def test_each_script_has_its_package_and_symbols_have_none():
    found = [fonts.font_packages(text) for text in ("광", "工", "ｶ", "م", "🔥∰")]
    assert found == [{"font-ttf-noto-cjk"}] * 3 + [{"font-ttf-noto"}, set()]
