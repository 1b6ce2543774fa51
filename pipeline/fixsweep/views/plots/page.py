"""Web pages that hold their charts, scripts and styles, and so work offline."""

import re
from typing import Any

import jinja2
from bokeh.embed import json_item
from bokeh.resources import Resources
from markupsafe import Markup

from fixsweep.views.plots.chart import Chart
from fixsweep.views.plots.screen import flattened
from fixsweep.views.plots.web import bokeh_figures
from fixsweep.views.plots.web_layout import laid_out
from fixsweep.views.tables.formats import Sheet

_LONG_WORD = 16
_JOINTS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[_/*,])(?=\S)")


def chart_page(chart: Chart) -> str:
    return render_page("chart.html", __package__, title=chart.title, chart=chart)


def render_page(template: str, package: str, **values: object) -> str:
    """Fills a template of `package`, which may extend page.html and use figure.html."""
    # Bokeh's core is all that is needed; its other bundles would add megabytes.
    scripts = Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw
    return _environment(package).get_template(template).render(scripts=scripts, **values)


def table_html(table: Sheet) -> str:
    template = _environment(__package__).from_string(
        '{% from "table.html" import table %}{{ table(sheet) }}'
    )
    return template.render(sheet=table)


def _environment(package: str) -> jinja2.Environment:
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader(package), jinja2.PackageLoader(__package__)])
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(flattened=flattened, bokeh_item=_bokeh_item, breakable=_breakable)
    # Bokeh defines an object before referring to it: keep the order
    environment.policies["json.dumps_kwargs"] = {}
    return environment


def _breakable(label: str) -> Markup:
    """Where room is short, a long name or formula may break at its joints."""
    is_long = max(map(len, label.split()), default=0) > _LONG_WORD
    return Markup("<wbr>").join(_JOINTS.split(label) if is_long else [label])


def _bokeh_item(chart: Chart) -> Any:
    item = json_item(laid_out(chart, bokeh_figures(chart)))
    item["doc"].pop("defs", None)  # Panel's models, if anything has imported it
    return item
