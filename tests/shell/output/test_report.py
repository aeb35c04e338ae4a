import base64
import hashlib
from html.parser import HTMLParser

import numpy
from support import CHAMP_TABLE

HOSTILE = "<script>alert(1)<"


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + "\n"


def test_a_report_holds_the_session_and_needs_nothing_else(shell, write):
    table = write(
        CHAMP_TABLE.read_text().replace("# frame", f"# satellite: {HOSTILE}/script>\n# frame"), HOSTILE + ".csv"
    )
    shell(f"load '{table}' as t; list; plot t.a; help")
    shell.error("expect t.count == 29")
    shell.error("lod")
    write("# output r.html\nreport r.html\n", "again.orb")
    found = shell("report r.html; run again.orb; report s.html --title '<b>'")
    page = Page((shell.folder / "s.html").read_text("utf-8"))
    assert [found[key] for key in ("figures", "failures", "warnings", "inputs")] == [1, 1, 1, 1]
    assert not page.tags & {"script", "b"} and "url(" not in page.text
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    (picture,) = (address for address in page.addresses if address.startswith("data:image/png"))
    assert base64.b64decode(picture.partition(",")[2]).startswith(b"\x89PNG")
    expected = (HOSTILE + "/script>", HOSTILE + ".csv", "plot t.a", "2001-05-24T23:59:47", "but it is 30", "leaves it")
    assert [text for text in expected if text not in page.text] == []
    assert hashlib.sha256(table.read_bytes()).hexdigest() in page.text and numpy.__version__ in page.text


def test_a_report_needs_a_session_and_a_name(shell):
    assert "nothing to report" in shell.error("report r.html")
    shell("list; report r.html")
    assert ".html" in shell.error("report r.pdf") and "--force" in shell.error("report r.html")
