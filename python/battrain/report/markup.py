"""Findings as HTML. Every string passes through `text`, so a name can never be markup."""

import html
from collections.abc import Iterable, Sequence

from battrain.report.blocks import Findings, Table
from battrain.report.printable import printable
from battrain.report.units import with_miles


def text(value: str) -> str:
    """In an element of its own, a dollar sign cannot start a formula in a notebook."""
    return html.escape(printable(value)).replace("$", "<span>$</span>")


def element(tag: str, content: str, kind: str = "") -> str:
    return f"<{tag}{f' class={kind!r}' if kind else ''}>{text(content)}</{tag}>"


def bullets(items: Iterable[str]) -> str:
    return "<ul>" + "".join(element("li", with_miles(item)) for item in items) + "</ul>"


def table(shown: Table, *, captioned: bool = True) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        pairs = zip(cells, shown.align, strict=True)
        return "<tr>" + "".join(element(tag, cell, side) for cell, side in pairs) + "</tr>"

    caption = element("caption", shown.title) if captioned else ""
    titles = [title.replace("\n", " ") for title in shown.head]
    head = f"<thead>{row('th', titles)}</thead>" if titles else ""
    body = "\n".join(row("td", cells) for cells in shown.rows)
    note = element("p", shown.footnote, "note") if shown.footnote else ""
    return f"<div class='table'><table>{caption}{head}<tbody>{body}</tbody></table>{note}</div>"


def warnings(texts: Iterable[str]) -> str:
    return "".join(
        f"<p class='warning'><strong>Warning:</strong> {text(with_miles(warning))}</p>"
        for warning in texts
    )


def fragment(findings: Findings) -> str:
    """For a notebook, in the notebook's own fonts and colours."""
    parts = [
        "<style>.battrain .l{text-align:left;white-space:pre-wrap}"
        ".battrain .r{text-align:right}"
        ".battrain table{margin:1em 0 0}.battrain .note{font-size:smaller}"
        ".battrain .warning{border-left:4px solid #d55e00;padding-left:.6em}"
        ".battrain caption{caption-side:top;text-align:left;font-weight:bold}</style>",
        element("p", f"{findings.title}. {findings.basis}."),
        f"<p>{element('strong', findings.verdict)}</p>",
        warnings(findings.warnings),
        element("p", " ".join(findings.remarks)) if findings.remarks else "",
        *(table(each.at_a_glance()) for each in findings.tables),
        bullets(notes) if (notes := findings.other_notes()) else "",
    ]
    return f"<div class='battrain tex2jax_ignore mathjax_ignore'>{''.join(parts)}</div>"
