"""Reading back a plan's PDF as a viewer does: from its table of objects to each page's content."""

import re
import zlib
from typing import NamedTuple

HEIGHT = 842


class Text(NamedTuple):
    """A line from the start of its baseline, with the number of its glyphs that draw something."""

    text: str
    x: float
    y: float
    width: float
    turned: bool
    num_drawn: int


class Box(NamedTuple):
    """A rectangle from its top left corner. Its look is a grey from 0 to 1, or a word."""

    x: float
    y: float
    width: float
    height: float
    look: float | str


class Page(NamedTuple):
    texts: list[Text]
    boxes: list[Box]


def read(data):
    start = int(re.search(rb"startxref\n(\d+)\n%%EOF\n$", data)[1])
    assert data.startswith(b"xref\n", start)
    objects = {}
    for number, place in enumerate(re.findall(rb"(\d{10}) 00000 n \n", data[start:]), start=1):
        head = re.compile(rb"%d 0 obj\n(.*)\n(stream\n)?" % number).match(data, int(place))
        body = head[1]
        if head[2]:
            length = int(re.search(rb"/Length (\d+)", body)[1])
            body = zlib.decompress(data[head.end() :][:length])
        objects[str(number)] = body.decode()

    def child(body, key):
        return objects[re.search(rf"/{key} (\d+) 0 R", body)[1]]

    def font(body):
        widths = re.search(r"/Widths \[(.*?)\]", body)[1].split()
        names = re.search(r"/Differences \[ 0(.*?)\]", body)[1].split()
        chars = dict(re.findall(r"^<(\w\w)> <(\w+)>$", child(body, "ToUnicode"), re.M))
        return [
            (
                bytes.fromhex(chars[f"{code:02x}"]).decode("utf-16-be"),
                int(width) / 1000,
                child(body, name[1:]).endswith("\nf"),
            )
            for code, (width, name) in enumerate(zip(widths, names, strict=True))
        ]

    tree = child(child(data[start:].decode(), "Root"), "Pages")
    pages = [objects[number] for number in re.findall(r"(\d+) 0 R", tree)]
    assert all(f"/MediaBox [ 0 0 595 {HEIGHT} ]" in page for page in pages)
    listed = re.findall(r"/(F\d+) (\d+) 0 R", child(pages[0], "Resources"))
    fonts = {name: font(objects[number]) for name, number in listed}
    return [_page(child(page, "Contents"), fonts) for page in pages]


def _page(content, fonts):
    page = Page([], [])
    for turn, x, y, shown in re.findall(r"BT (\S+) \S+ \S+ \S+ (\S+) (\S+) Tm (.*) ET", content):
        glyphs = [
            (char, width * float(size), drawn)
            for name, size, codes in re.findall(r"/(\w+) (\S+) Tf <(\w+)> Tj", shown)
            for char, width, drawn in map(fonts[name].__getitem__, bytes.fromhex(codes))
        ]
        if glyphs:
            chars, widths, drawn = zip(*glyphs, strict=True)
            place = float(x), HEIGHT - float(y)
            page.texts.append(Text("".join(chars), *place, sum(widths), turn == "0", sum(drawn)))
    for grey, shape, paint in re.findall(r"^(?:(\S+) g \S+ w|q) (.*?) re (\w)", content, re.M):
        x, y, width, height = map(float, shape.split())
        look = {"W": "hatched", "S": "outline"}.get(paint) or float(grey)
        page.boxes.append(Box(x, HEIGHT - y - height, width, height, look))
    return page
