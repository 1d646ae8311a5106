"""The demo economy's columns and labels, as they are shown."""

from models.core.messages import msg

DEMO_PERCENTAGES = {
    "npl_public": msg("Past-due ratio, public banks"),
    "npl_private": msg("Past-due ratio, private banks"),
    "activity_growth": msg("Activity growth"),
    "inflation": msg("Inflation"),
    "lending_rate": msg("Lending rate"),
    "real_wage_growth": msg("Real wage growth"),
    "credit_growth": msg("Credit growth"),
}
DEMO_NAMES = DEMO_PERCENTAGES | {
    "past_due": msg("Past-due loans"),
    "provisions": msg("Provisions"),
    "public": msg("Public"),
    "private": msg("Private"),
    "real_estate": msg("Real estate"),
    "commercial": msg("Commercial"),
    "microcredit": msg("Microcredit"),
    "none": msg("None"),
}
