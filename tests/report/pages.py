"""A report as its reader sees it."""

from html.parser import HTMLParser

FAULTS = """() => [...document.querySelectorAll("figure > svg")].flatMap(svg => {
  const frame = svg.getBoundingClientRect(), faults = [];
  const texts = [...svg.querySelectorAll("text")].filter(
    t => t.textContent && t.getAttribute("opacity") !== "0" && !t.hasAttribute("stroke"));
  const boxes = texts.map(t => t.getBoundingClientRect());
  boxes.forEach((a, n) => {
    const said = `${svg.id}: ${texts[n].textContent}`;
    if (said.endsWith("…") || a.left < frame.left - 2 || a.right > frame.right + 2
        || a.top < frame.top - 2 || a.bottom > frame.bottom + 2) faults.push(`${said} is clipped`);
    boxes.slice(0, n).forEach((b, m) => {
      if (a.left < b.right + 2 && b.left < a.right + 2 && a.top < b.bottom - 2
          && b.top < a.bottom - 2) faults.push(`${said} touches ${texts[m].textContent}`);
    });
  });
  return faults;
})"""
"""A script for a browser, which returns the charts' labels that are clipped or touch another."""


class Page(HTMLParser):
    """The elements, the rows of tables, the headline figures and each chart's text."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.ids, self.rows, self.charts, self.headlines = set(), [], [], {}, {}
        self.words, self._inside, self._chart = [], None, None
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.words).split())

    def handle_starttag(self, tag, attributes):
        attributes, self._inside = dict(attributes), tag
        self.tags.add(tag)
        self.ids += filter(None, [attributes.get("id")])
        if tag == "svg":
            self._chart = self.charts[attributes["id"].removeprefix("chart-")] = []
        elif tag == "tr":
            self.rows.append([])
        elif attributes.get("class") == "value":
            self._inside = "value"

    def handle_endtag(self, tag):
        self._inside = None

    def handle_data(self, text):
        if self._inside == "td":
            self.rows[-1].append(text)
        elif self._inside == "text":
            self._chart.append(text)
        elif self._inside == "value":
            self.headlines[self.words[-1]] = text
        if self._inside != "style":
            self.words.append(text)

    def row(self, first):
        """Return the rest of the first row that starts so."""
        return next(row[1:] for row in self.rows if row[:1] == [first])


def value(text):
    plain = text.replace("×10", "e").translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", ","))
    return float(plain.rstrip("%"))
