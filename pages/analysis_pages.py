"""The pages whose exhibits can go into a report."""

from pages import indicator, losses, macro, overview
from pages.forecasting import page as forecasts
from pages.stress import page as stress

BY_KIND = {
    "pd": indicator.PAGE,
    "macro": macro.PAGE,
    "losses": losses.PAGE,
    "var": forecasts.PAGE,
    "stress": stress.PAGE,
}
BY_NAME = {page.name: page for page in (overview.PAGE, *BY_KIND.values())}
