"""Builders of the dashboards' panels and variables. A row of panels is 24 wide."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from textwrap import dedent
from typing import Any, Self

from grafana_foundation_sdk.builders import bargauge, common, dashboard, prometheus, timeseries
from grafana_foundation_sdk.builders import stat as stat_panel
from grafana_foundation_sdk.builders import table as table_panel
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models import common as style
from grafana_foundation_sdk.models import dashboard as model

FIRST_SITE = style.DataSourceRef("grafana-postgresql-datasource", "wattprint")
POSTGRES = style.DataSourceRef(FIRST_SITE.type_val, "${site}")  # each site has a database, and so a data source
PROMETHEUS = style.DataSourceRef("prometheus", "wattprint-prometheus")

KW, KWH, SHARE, SECONDS, COUNT, AGO = "kwatt", "kwatth", "percentunit", "s", "locale", "dateTimeFromNow"
KG, KG_AN_HOUR, MONEY = "suffix: kg CO₂e", "suffix: kg CO₂e/h", "locale"

# Not $__timeFilter, which takes in the period that starts where the range ends.
STARTS_IN_RANGE = "starts >= $__timeFrom() AND starts < $__timeTo()"
OVERLAPS_RANGE = "ends > $__timeFrom() AND starts < $__timeTo()"  # for days and shifts, which are shown whole
# Not $__timeGroup, whose days are UTC's and whose 20 minutes would hold one quarter-hour or two.
STEP = "date_trunc(${step:sqlstring}, starts, (SELECT timezone FROM reports.site))"
DATE = "to_char(starts AT TIME ZONE (SELECT timezone FROM reports.site), 'YYYY-MM-DD')"

_MAX_BARS = 5000  # Grafana's default is 25, and it leaves out the others without a word
_STEPS = {"15 minutes": "minute", "hour": "hour", "day": "day", "week": "week", "month": "month"}
_COLORS = {"working": "green", "setup": "blue", "idle": "orange", "standby": "yellow", "off": "purple", "fault": "red"}
_COLORS |= {"productive": "green", "unknown": "gray", "estimated": "gray"}


@dataclass
class SqlQuery(Dataquery):
    """A PostgreSQL query, for which the SDK has no class. It is its own builder."""

    text: str
    form: str = "table"
    datasource: style.DataSourceRef | None = None  # default: that of the chosen site

    def build(self) -> Self:
        return self

    def to_json(self) -> dict[str, object]:
        fixed = {"refId": "A", "datasource": self.datasource or POSTGRES, "editorMode": "code", "rawQuery": True}
        return {**fixed, "format": self.form, "rawSql": dedent(self.text).strip()}


def is_selected(name: str) -> str:
    """Return the SQL condition that the column is among the selected values of the variable of the same name."""
    decoded = "CASE WHEN v LIKE '/%' THEN convert_from(decode(substr(v, 2), 'hex'), 'UTF8') ELSE v END"
    return f"{name} = ANY (ARRAY(SELECT {decoded} FROM unnest(ARRAY[${{{name}:sqlstring}}]::text[]) AS v))"


def query_variable(name: str, label: str, sql: str, *, many: bool = True) -> dashboard.QueryVariable:
    """A choice among the names that `sql` gives, for `is_selected`.

    Grafana puts a variable's value into the text of a query, and its `:sqlstring` turns " into \\", which PostgreSQL
    takes as two characters. It may also take digits for a number. So the value of any name but a plain one is a slash
    and the name in hexadecimal.
    """
    is_unusual = "name ~ '^[^A-Za-z]|[^A-Za-z0-9_. -]|-{2}'"
    value = f"CASE WHEN {is_unusual} THEN '/' || encode(convert_to(name, 'UTF8'), 'hex') ELSE name END"
    query = f"SELECT name AS __text, {value} AS __value FROM ({dedent(sql).strip()}) AS choices (name)"
    return _variable(name, label, query, many=many)


def _variable(name: str, label: str, query: str, *, many: bool = True) -> dashboard.QueryVariable:
    variable = dashboard.QueryVariable(name).label(label).datasource(POSTGRES).query(query)
    variable.refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED).multi(many).include_all(many)
    variable.allow_custom_value(False)
    return variable.current(model.VariableOption(text="All", value="$__all")) if many else variable


def label_variable(name: str, label: str, of_metric: str) -> dashboard.QueryVariable:
    return _variable(name, label, f"label_values({of_metric}, {name})").datasource(PROMETHEUS).all_value(".*")


def step_variable(default: str) -> dashboard.CustomVariable:
    """The variable that STEP needs."""
    variable = dashboard.CustomVariable("step").label("Step").allow_custom_value(False)
    variable.values(",".join(f"{text} : {unit}" for text, unit in _STEPS.items()))
    variable.options([model.VariableOption(text == default, text, unit) for text, unit in _STEPS.items()])
    return variable.current(model.VariableOption(True, default, _STEPS[default]))


def currency_variable() -> dashboard.QueryVariable:
    """For titles, since a unit cannot be a variable."""
    variable = _variable("currency", "Currency", "SELECT coalesce(currency, 'no prices') FROM reports.site", many=False)
    return variable.hide(model.VariableHide.HIDE_VARIABLE)


def stat(
    title: str, sql: str, unit: str, note: str = "", *, width: int = 4, limit: tuple[str, float] | None = None
) -> stat_panel.Panel:
    """One number. With a `limit` such as ("above", 60), it is red on that side and green on the other."""
    panel = (
        _with_title(stat_panel.Panel(), title, note, width, 4)
        .datasource(POSTGRES)
        .with_target(SqlQuery(sql))
        .unit(unit)
    )
    panel.reduce_options(common.ReduceDataOptions().calcs(["last"]).values(False)).no_value("unknown")
    panel.graph_mode(style.BigValueGraphMode.NONE).color_mode(style.BigValueColorMode.NONE)
    if limit:
        low, high = ("green", "red") if limit[0] == "above" else ("red", "green")
        # A null takes the first colour, and must not look good.
        steps = [model.Threshold(None, "text"), model.Threshold(0, low), model.Threshold(limit[1], high)]
        panel.thresholds(dashboard.ThresholdsConfig().steps(steps)).color_mode(style.BigValueColorMode.VALUE)
    return panel


def time_series(
    title: str, sql: str, unit: str, note: str = "", *, width: int = 12, stack: bool = True
) -> timeseries.Panel:
    """The query gives `time`, optionally `metric`, and values. Bars or points, since a line would hide a gap."""
    panel = _time_series_panel(title, unit, note, width).datasource(POSTGRES).with_target(SqlQuery(sql, "time_series"))
    if not stack:
        return panel.draw_style(style.GraphDrawStyle.POINTS).point_size(7)
    panel.draw_style(style.GraphDrawStyle.BARS).bar_alignment(style.BarAlignment.AFTER).fill_opacity(85).line_width(0)
    panel.stacking(common.StackingConfig().mode(style.StackingMode.NORMAL).group("A"))
    for name, color in _COLORS.items():
        if f"'{name}'" in sql or "status" in sql:
            panel.override_by_name(name, [model.DynamicConfigValue("color", {"mode": "fixed", "fixedColor": color})])
    return panel


def prometheus_series(
    title: str, queries: Mapping[str, str], unit: str, note: str = "", *, width: int = 8
) -> timeseries.Panel:
    """Lines from Prometheus: PromQL by its legend."""
    panel = _time_series_panel(title, unit, note, width).datasource(PROMETHEUS)
    for letter, (legend, query) in zip("ABCDEF", queries.items(), strict=False):
        panel.with_target(prometheus.Dataquery().ref_id(letter).expr(query).legend_format(legend).range())
    return panel


def bar_gauge(title: str, sql: str, unit: str, note: str = "", *, width: int = 12) -> bargauge.Panel:
    """A bar for each row of a name and a number."""
    panel = (
        _with_title(bargauge.Panel(), title, note, width, 9).datasource(POSTGRES).with_target(SqlQuery(sql)).unit(unit)
    )
    panel.reduce_options(common.ReduceDataOptions().values(True).calcs([]).limit(_MAX_BARS)).min(0).no_value("unknown")
    panel.orientation(style.VizOrientation.HORIZONTAL).display_mode(style.BarGaugeDisplayMode.BASIC)
    panel.display_name("${__data.fields[0]}")  # or a lone bar would have no name
    return panel.color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color("blue"))


def table(title: str, sql: str, units: Mapping[str, str], note: str = "", *, width: int = 12) -> table_panel.Panel:
    panel = (
        _with_title(table_panel.Panel(), title, note, width, 9)
        .datasource(POSTGRES)
        .with_target(SqlQuery(sql))
        .no_value("–")
    )
    for column, unit in units.items():
        panel.override_by_name(column, [model.DynamicConfigValue("unit", unit)])
    return panel


def board(
    name: str, title: str, note: str, panels: Sequence[Any], variables: Sequence[Any] = (), since: str = "now-7d/d"
) -> dashboard.Dashboard:
    others = dashboard.DashboardLink("Wattprint").type(model.DashboardLinkType.DASHBOARDS).tags(["wattprint"])
    others.include_vars(True)  # so that the site stays chosen
    others.build().placement = None  # the SDK would hide them in a menu
    builder = dashboard.Dashboard(title).uid(f"wattprint-{name}").description(note).tags(["wattprint"]).link(others)
    builder.time(since, "now").refresh("30s").timezone("browser").tooltip(model.DashboardCursorSync.CROSSHAIR)
    for number, panel in enumerate(panels, 1):
        builder.with_panel(panel.id(number))
    return builder.variables([_site_variable(), *variables])


def _site_variable() -> dashboard.DatasourceVariable:
    variable = dashboard.DatasourceVariable("site").label("Site").type(FIRST_SITE.type_val).regex("/^Wattprint/")
    return variable.allow_custom_value(False).current(model.VariableOption(text="Wattprint", value=FIRST_SITE.uid))


def _with_title(panel: Any, title: str, note: str, width: int, height: int) -> Any:
    return panel.title(title).description(note).span(width).height(height)


def _time_series_panel(title: str, unit: str, note: str, width: int) -> Any:
    panel = _with_title(timeseries.Panel(), title, note, width, 9).unit(unit).axis_soft_min(0)
    panel.tooltip(common.VizTooltipOptions().mode(style.TooltipDisplayMode.MULTI))
    panel.color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.PALETTE_CLASSIC))
    legend = common.VizLegendOptions().show_legend(True).display_mode(style.LegendDisplayMode.LIST)
    return panel.legend(legend.placement(style.LegendPlacement.BOTTOM))
