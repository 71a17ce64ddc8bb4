from deploy.grafana.builders import (
    COUNT,
    KG,
    KG_AN_HOUR,
    KW,
    KWH,
    MONEY,
    STARTS_IN_RANGE,
    STEP,
    bar_gauge,
    board,
    currency_variable,
    stat,
    step_variable,
    table,
    time_series,
)
from deploy.grafana.coverage import site_coverage

USED = f"FROM reports.energy WHERE {STARTS_IN_RANGE}"
IDLE = f"{USED} AND mode = 'idle' AND machine IS NOT NULL AND kind <> 'stored'"
PLACE = """coalesce(process,
                CASE kind WHEN 'stored' THEN 'stores' WHEN 'for_export' THEN 'export' ELSE 'site overhead' END)"""
NO_FACTOR = "Unknown if any of the energy has no emission factor."

BOARD = board(
    "plant",
    "Plant",
    "What the site uses now and over the period, and what of it is wasted.",
    [
        stat("Power now", "SELECT power_kw FROM reports.site_now", KW, "Of all carriers.", width=6),
        stat("Carbon now", "SELECT kg_co2e_per_hour FROM reports.site_now", KG_AN_HOUR, width=6),
        stat("Cost now ($currency an hour)", "SELECT cost_per_hour FROM reports.site_now", MONEY, width=6),
        stat("Solar now", "SELECT solar_kw FROM reports.site_now", KW, width=6),
        stat("Export now", "SELECT export_kw FROM reports.site_now", KW, "Own supply that is not used here.", width=8),
        stat("Battery now", "SELECT battery_kw FROM reports.site_now", KW, "Positive while charging.", width=8),
        stat("In the battery", "SELECT battery_kwh FROM reports.site_now", KWH, width=8),
        table(
            "Idle now",
            """
            SELECT machine AS "Machine", status AS "Status", power_kw AS "Power", kg_co2e_per_hour AS "Carbon",
                cost_per_hour AS "Cost an hour", CASE WHEN estimated THEN 'rated power' ELSE 'meter' END AS "From"
            FROM reports.machines_now WHERE mode = 'idle' AND power_kw IS DISTINCT FROM 0
            ORDER BY power_kw DESC NULLS LAST
            """,
            {"Power": KW, "Carbon": KG_AN_HOUR, "Cost an hour": MONEY},
            "Machines that draw power while they are off, in standby or idle.",
        ),
        table(
            "Most idle energy",
            f"""
            SELECT machine AS "Machine", sum(kwh) AS "Energy", reports.total(kg_co2e) AS "Carbon",
                reports.total(cost) AS "Cost", sum(estimated_kwh) AS "Estimated"
            {IDLE} GROUP BY 1 ORDER BY 2 DESC
            """,
            {"Energy": KWH, "Carbon": KG, "Cost": MONEY, "Estimated": KWH},
        ),
        stat("Energy", f"SELECT sum(kwh) {USED}", KWH),
        stat("Carbon", f"SELECT reports.total(kg_co2e) {USED}", KG, NO_FACTOR),
        stat("Cost ($currency)", f"SELECT reports.total(cost) {USED}", MONEY, "Unknown if any of it has no price."),
        stat("Idle energy", f"SELECT sum(kwh) {IDLE}", KWH),
        stat("Estimated energy", f"SELECT sum(estimated_kwh) {USED}", KWH, "Rated powers, and gaps in counters."),
        site_coverage(),
        time_series(
            "Energy by process",
            f"""
            SELECT {STEP} AS time, {PLACE} AS metric, sum(kwh) AS value
            {USED} GROUP BY 1, 2 ORDER BY 1, 2
            """,
            KWH,
            "With each one's share of lighting, heating and compressed air. Recovered energy is not taken off.",
        ),
        time_series(
            "Energy by purpose",
            f"""
            SELECT {STEP} AS time,
                CASE WHEN kind <> 'direct' THEN kind WHEN mode = 'productive' THEN 'productive'
                    WHEN mode = 'idle' THEN 'idle' ELSE 'other direct' END AS metric,
                sum(kwh) AS value
            {USED} GROUP BY 1, 2 ORDER BY 1, 2
            """,
            KWH,
        ),
        time_series(
            "Carbon by carrier",
            f"""
            SELECT {STEP} AS time, carrier AS metric, reports.total(kg_co2e) AS value
            {USED} AND kg_co2e IS DISTINCT FROM 0 GROUP BY 1, 2 ORDER BY 1, 2
            """,
            KG,
            "A carrier has no bar while it has no emission factor.",
        ),
        bar_gauge(
            "Carbon by process",
            f"""
            SELECT {PLACE} AS process, reports.total(kg_co2e) AS kg_co2e
            {USED} GROUP BY 1 ORDER BY 2 DESC
            """,
            KG,
            NO_FACTOR,
        ),
        table(
            "From supply to use",
            f"""
            SELECT concat_ws(' ', replace(source_kind, '_', ' '), source) AS "From",
                concat_ws(' ', replace(target_kind, '_', ' '), target) AS "To",
                sum(kwh) AS "Energy", reports.total(kg_co2e) AS "Carbon"
            FROM reports.flows_by_day WHERE {STARTS_IN_RANGE} AND target_kind <> 'purpose'
            GROUP BY 1, 2 ORDER BY 3 DESC
            """,
            {"Energy": KWH, "Carbon": KG},
            "Of the whole days that start in the period. A converter passes on its fuel.",
        ),
        table(
            "Monthly bills ($currency)",
            """
            SELECT to_char(starts AT TIME ZONE (SELECT timezone FROM reports.site), 'YYYY-MM') AS "Month",
                meter AS "Meter", status AS "Status", peak_kw AS "Peak", energy AS "Energy", demand AS "Demand",
                known_total - energy - demand AS "Other", known_total AS "Known so far", total AS "Whole bill"
            FROM reports.costs_by_month ORDER BY starts DESC, meter
            """,
            {"Peak": KW} | dict.fromkeys(("Energy", "Demand", "Other", "Known so far", "Whole bill"), MONEY),
            "Under the tariff, whatever the period. The other panels' costs are only the price per kWh.",
        ),
        table(
            "Findings, saving a year ($currency)",
            """
            SELECT title AS "Finding", cost_per_year AS "Money", kwh_per_year AS "kWh", kg_co2e_per_year AS "kg CO2e"
            FROM reports.findings ORDER BY cost_per_year DESC NULLS LAST
            """,
            {"Money": MONEY, "kWh": COUNT, "kg CO2e": COUNT},
            "Estimates from the latest months with readings, whatever the period.",
        ),
        table(
            "Peak and base load",
            """
            SELECT month AS "Month", peak_kw AS "Peak", peak_is_lower_bound AS "Peak may be higher",
                base_kw AS "Base load"
            FROM reports.load_by_month ORDER BY month DESC
            """,
            {"Peak": KW, "Base load": KW},
            "Of the main meter in the latest months with readings, whatever the period.",
        ),
        table(
            "Open alerts",
            """
            SELECT title AS "Alert", raised AS "Raised", acknowledged_by AS "Acknowledged by"
            FROM reports.alerts WHERE cleared IS NULL ORDER BY raised DESC
            """,
            {},
        ),
        table(
            "Targets",
            """
            SELECT name AS "Name", status AS "Status", unit AS "Unit", value AS "Target", so_far AS "So far",
                forecast AS "Forecast"
            FROM reports.targets ORDER BY starts DESC, name
            """,
            dict.fromkeys(("Target", "So far", "Forecast"), COUNT),
            "For each target's own year, whatever the period. Gaps in the readings never count as savings.",
        ),
    ],
    [step_variable("15 minutes"), currency_variable()],
    since="now/d",
)
