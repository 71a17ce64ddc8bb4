"""PDF files, read back by another library."""

from io import BytesIO

import pytest
import typst
from pypdf import PdfReader

from service.exports import pdf_file as pdf


def pages(*blocks, title="Title", **options):
    content = pdf.write_pdf(pdf.Document(title, "Subtitle", blocks, **options))
    return [page.extract_text() for page in PdfReader(BytesIO(content)).pages]


@pytest.fixture(autouse=True)
def no_system_fonts(monkeypatch):
    monkeypatch.setattr(pdf, "fonts", lambda _: typst.Fonts(include_system_fonts=False))


def test_text_is_never_markup():
    text = '#panic("x") *a* $b$ <c> @d \\ ]'
    blocks = pdf.Heading(text), pdf.Paragraph(text), pdf.Bullets([text]), pdf.TextTable([text], [[text]], bars=[0.5])
    [page] = pages(*blocks, pdf.Notice(text, [text]), pdf.Facts([("Fact", text)]), title=text, footer=text)
    assert page.count(text) == 10


def test_a_character_that_no_font_has_is_named_with_the_remedy():
    [page] = pages(pdf.Paragraph("Träger Κόσμος Опора 한 ก\u0e34 \x07\ue000"))
    assert "Träger Κόσμος Опора [U+D55C] [U+0E01][U+0E34]" in page
    assert "[U+E000]" in page
    assert "fonts-noto-cjk" in page.replace("\n", "")
    assert "Missing fonts" not in pages(pdf.Paragraph("Träger Κόσμος Опора CO₂e"))[0]


def test_one_page_shrinks_the_text_but_cuts_nothing_off():
    def lines(count):
        return pdf.Notice("Warnings", [f"warning {number}." for number in range(count)])

    assert len(pages(lines(70))) == 2
    assert len(pages(lines(70), one_page=True)) == 1
    text = "".join(pages(lines(200), one_page=True))
    assert all(f"warning {number}." in text for number in range(200))
