"""Find the links, anchors, images and scripts of a built site that lead nowhere within it."""

from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup


def broken_links(site: Path) -> list[str]:
    anchors, links, broken = {}, [], []
    for page in site.rglob("*.html"):
        soup = BeautifulSoup(page.read_text("utf-8"), "html.parser")
        anchors[page.resolve()] = {"", *(tag["id"] for tag in soup.select("[id]"))}
        links += [(page, tag[key]) for key in ("href", "src") for tag in soup.select(f"[{key}]")]
    for page, link in links:
        url = urlsplit(link)
        if not (url.scheme or url.netloc):
            target = (page.parent / unquote(url.path) if url.path else page).resolve()
            if not target.exists() or unquote(url.fragment) not in anchors.get(target, {""}):
                broken.append(f"{page}: {link}")
    return broken
