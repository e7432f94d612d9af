"""A module for each page, or for a few that belong together."""

from rbi_service.web.pages import (
    calculations,
    campaigns,
    component,
    data,
    flares,
    frequencies,
    history,
    importing,
    loops,
    overview,
    plan,
    plot_plan,
    ranking,
    sensitivity,
    settings,
    site_map,
    sites,
)

BLUEPRINTS = [
    module.blueprint
    for module in (
        *(calculations, importing, data, settings, frequencies, history, sensitivity),
        *(sites, overview, ranking, component, plan, campaigns, loops, site_map, plot_plan, flares),
    )
]
