"""The pages whose exhibits can go into a report."""

from pages import forecasting, indicator, losses, macro, overview, stress

BY_KIND = {
    "pd": indicator.PAGE,
    "macro": macro.PAGE,
    "losses": losses.PAGE,
    "var": forecasting.PAGE,
    "stress": stress.PAGE,
}
BY_NAME = {page.name: page for page in (overview.PAGE, *BY_KIND.values())}
