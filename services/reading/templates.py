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
lender,loans,provisions,capital,rwa,income
Bank 1,5200,140,690,4900,70
Bank 2,1800,65,210,1750,18
""",
}
