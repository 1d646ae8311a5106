"""A small example of each kind of data, to fill in."""

TEMPLATES = {
    "balances": """\
period,A,B,C,D,E,past_due,provisions
2024-01,920,35,20,15,10,24,30
2024-02,924,36,21,15,11,25,31
2024-03,930,35,22,16,11,26,32
""",
    "series": """\
period,npl,activity_growth,inflation,lending_rate
2024-01,2.41,3.2,4.8,11.9
2024-02,2.44,3.0,4.9,12.0
2024-03,2.52,2.7,5.1,12.2
""",
    "cohorts": """\
period,segment,exposure,default,collateral
2023,commercial,250000,0,real_estate
2023,commercial,80000,1,none
2023,microcredit,1500,0,none
2023,microcredit,900,1,none
""",
    "registry": """\
loan_id,period,balance,rating,segment,lender
001,2023-12,250000,A,commercial,Bank 1
002,2023-12,1500,A,microcredit,Bank 2
001,2024-12,210000,A,commercial,Bank 1
002,2024-12,1100,C,microcredit,Bank 2
""",
    "lenders": """\
period,lender,loans,npl,provisions,provision_expense,write_offs,pre_provision_income,capital,rwa,assets
2024-03,Bank 1,5200,130,140,12,9,18,690,4900,7400
2024-03,Bank 2,1800,70,65,6,5,4.5,210,1750,2500
2024-06,Bank 1,5290,134,143,13,10,19,698,4980,7510
2024-06,Bank 2,1820,73,67,7,5,4.8,212,1770,2540
2024-09,Bank 1,5370,139,147,14,10,19,705,5050,7600
2024-09,Bank 2,1850,74,68,6,5,4.6,215,1800,2570
""",
}
_SPANISH = {
    "period": "periodo",
    "past_due": "cartera_en_mora",
    "provisions": "provisiones",
    "activity_growth": "crecimiento_actividad",
    "inflation": "inflacion",
    "lending_rate": "tasa_activa",
    "segment": "segmento",
    "exposure": "exposicion",
    "default": "incumplimiento",
    "collateral": "garantia",
    "commercial": "comercial",
    "microcredit": "microcredito",
    "real_estate": "hipotecaria",
    "none": "ninguna",
    "loan_id": "id_credito",
    "balance": "saldo",
    "rating": "calificacion",
    "lender": "entidad",
    "Bank 1": "Banco 1",
    "Bank 2": "Banco 2",
    "loans": "cartera_bruta",
    "provision_expense": "gasto_en_provisiones",
    "write_offs": "castigos",
    "pre_provision_income": "utilidad_antes_de_provisiones",
    "rwa": "activos_ponderados_por_riesgo",
    "assets": "activos",
}


def template_text(kind: str, language: str, decimal: str) -> str:
    """Where the decimal mark is a comma, spreadsheets expect semicolons between the cells."""
    rows = [line.split(",") for line in TEMPLATES[kind].splitlines()]
    if language == "es":
        words = _SPANISH | {"npl": "morosidad" if kind == "series" else "cartera_en_mora"}
        rows = [[words.get(cell, cell) for cell in row] for row in rows]
    separator = ";" if decimal == "," else ","
    return "".join(separator.join(row).replace(".", decimal) + "\n" for row in rows)
