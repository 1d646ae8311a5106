"""Columns and labels that are shown in the user's language: the demo's, and keys that many files have."""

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
USUAL_KEYS = DEMO_NAMES | {
    "activity": msg("Activity"),
    "gdp": msg("GDP"),
    "gdp_real": msg("Real GDP"),
    "real_gdp": msg("Real GDP"),
    "gdp_growth": msg("GDP growth"),
    "industrial_production": msg("Industrial production"),
    "unemployment": msg("Unemployment"),
    "unemployment_rate": msg("Unemployment rate"),
    "cpi": msg("Consumer prices"),
    "house_prices": msg("House prices"),
    "interest_rate": msg("Interest rate"),
    "policy_rate": msg("Policy rate"),
    "exchange_rate": msg("Exchange rate"),
    "loans": msg("Gross loans"),
    "performing": msg("Performing loans"),
    "npl": msg("Non-performing loans"),
    "write_offs": msg("Write-offs"),
    "provision_expense": msg("Provision expense"),
    "pre_provision_income": msg("Income before provisions"),
    "net_income": msg("Net income"),
    "capital": msg("Capital"),
    "rwa": msg("Risk-weighted assets"),
    "assets": msg("Assets"),
    "foreign": msg("Foreign"),
    "consumer": msg("Consumer"),
    "mortgage": msg("Mortgage"),
}
