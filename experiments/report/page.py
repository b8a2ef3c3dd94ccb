"""report.html: one file that needs no network."""

import base64
from dataclasses import replace
from html import escape

from experiments.report.scores import Scores
from wams.writing.formatting import printable_lines
from wams.writing.tables import Table, html

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: white; margin: 2em auto;
       max-width: 74em; padding: 0 1em }
table { border-spacing: 0; font-variant-numeric: tabular-nums }
th, td { padding: .15em .7em; text-align: right; white-space: pre; background: white }
th { border-bottom: 1.5px solid; border-top: 1.5px solid; position: sticky; top: 0; z-index: 1;
     white-space: normal }
tr > :first-child { position: sticky; left: 0; white-space: normal; overflow-wrap: anywhere;
                    min-width: min(13em, 35vw) }
th:first-child { z-index: 2 }
td.miss { background: #fde7d9; font-weight: 600 }
.text { text-align: left; white-space: normal }
tr.first td { border-top: 1px solid #ddd }
tbody tr:hover td:not(.miss) { background: #eef5fa }
p { color: #555; margin: .3em 0 }
.alarm { background: #fde7d9; border-left: 6px solid #D55E00; color: black; font-weight: bold; padding: .7em }
.plots { columns: 28em 2 }
img { display: block; width: 100%; margin-bottom: 1em; break-inside: avoid }
.scroll img { min-width: 48em }
.if-narrow { display: none }
@media screen and (max-width: 50em) {
  .scroll { overflow-x: auto }
  .if-narrow { display: block }
  table { font-size: 12px }
  th, td { padding: .15em .4em }
  tr > :first-child { min-width: 24vw }
}
"""


def report_page(
    title: str,
    scores: Scores,
    findings: list[str],
    above: list[Table],
    below: list[Table],
    svgs: dict[str, bytes],
) -> str:
    """The tables `above` come before the plots, and those `below` after them."""

    def image(name: str) -> str:
        encoded = base64.b64encode(svgs[name]).decode()
        return f'<img alt="Plot: {name}" src="data:image/svg+xml;base64,{encoded}">'

    settings = sorted(
        {
            "{}, {} cores, {}; ".format(*map(run.hardware.get, ("processor", "cores", "system")))
            + ", ".join(f"{name} {version}" for name, version in run.versions.items())
            for run in scores.runs
        }
    )
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1>",
        *(f'<p class="alarm">{escape(text)}</p>' for text in scores.contradictions),
        "<h2>Findings</h2><ul>",
        *(f"<li>{escape(text)}</li>" for text in findings),
        "</ul>",
        "<p>A shaded cell is a miss: some run there did not reach the optimum, or has no design.</p>",
        '<p class="if-narrow">Wide tables and plots scroll sideways.</p>',
        *(html(replace(each, title="Overview") if each.title == title else each) for each in above),
        '<h2>Plots</h2><div class="plots">',
        *(image(name) for name in svgs if name != "instances"),
        f'</div><div class="scroll">{image("instances")}</div>',
        *map(html, below),
        "<h2>Hardware and versions</h2>",
        *(f"<p>{escape(text)}</p>" for text in settings),
        "</html>\n",
    ]
    return printable_lines("\n".join(parts))
