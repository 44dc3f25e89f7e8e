"""One self-contained HTML page. Plain text is escaped wherever it is given.

html = page("Evaluation", heading("Errors"), table(["unit", "RMSE"], rows), charts(chart))
"""

import base64
import hashlib
from collections.abc import Iterable, Sequence
from importlib.resources import files

from wearwatch.plots.chart import Chart
from wearwatch.plots.markup import Content, Markup, tag
from wearwatch.plots.svg import figure

STYLE = files(__package__).joinpath("page.css").read_text(encoding="utf-8")


def page(title: str, *content: Content) -> str:
    """A page that shows its title, then the content."""
    return document(title, tag("main", tag("h1", title), content))


def document(title: str, body: Content, style: str = "", script: str = "") -> str:
    """A whole document. Its policy lets nothing load or run but its own style and script."""
    policy = f"default-src 'none'; img-src data:; style-src {_digest(STYLE + style)}"
    if script:
        policy += f"; script-src {_digest(script)}; connect-src 'self'"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("link", rel="icon", href="data:,"),
        tag("style", Markup(STYLE + style)),
    )
    whole = tag("body", body, tag("script", Markup(script)) if script else None)
    return f"<!DOCTYPE html>\n{tag('html', head, whole, lang='en')}\n"


def heading(text: str) -> Markup:
    return tag("h2", text)


def paragraph(*content: Content) -> Markup:
    return tag("p", *content)


def table(header: Sequence[str], rows: Iterable[Sequence[Content]]) -> Markup:
    head = tag("thead", tag("tr", (tag("th", name, scope="col") for name in header)))
    body = tag("tbody", (tag("tr", (tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body), class_="table")


def bar(share: float) -> Markup:
    """A figure from 0 to 1 above its bar, for a table's cell."""
    drawn = tag("rect", width=f"{share:.0%}", height="100%")
    return tag("span", f"{share:.2f}", tag("svg", drawn, class_="bar", aria_hidden="true"))


def charts(*shown: Chart) -> Markup:
    """Charts side by side where there is room."""
    return tag("div", map(figure, shown), class_="charts")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
