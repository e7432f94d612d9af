"""The routes, a module for each concern, in the order in which the docs page shows them."""

from rbi_service.api.routes import (
    admin,
    calculations,
    campaigns,
    frequency_tables,
    health,
    imports,
    jobs,
    loops,
    planning,
    plot_plans,
    results,
    revisions,
    rows,
    runs,
    schedules,
    sensitivity,
    sites,
    studies,
)

BLUEPRINTS = [
    module.blueprint
    for module in (
        sites,
        imports,
        runs,
        jobs,
        results,
        planning,
        sensitivity,
        campaigns,
        loops,
        rows,
        plot_plans,
        revisions,
        frequency_tables,
        schedules,
        calculations,
        studies,
        admin,
        health,
    )
]
