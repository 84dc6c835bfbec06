"""What MkDocs does to each page before it renders it."""

import re


def on_page_markdown(markdown: str, **_: object) -> str:
    """Move an example's file=NAME, which would spoil the rendering of its block, above it."""
    return re.sub(r"^( *)(```+\w+) file=(\S+)$", r"\1`\3`:\n\n\1\2", markdown, flags=re.M)
