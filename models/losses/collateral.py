"""The published LGD of each kind of collateral, and its names in English, Spanish and Portuguese."""

import re

from models.core.names import fold

# Published loss given default: (commercial, microcredit)
COLLATERAL_LGD = {
    "none": (0.55, 0.65),
    "ineligible": (0.55, 0.60),
    "eligible_financial": (0.12, 0.12),
    "real_estate": (0.40, 0.40),
    "real_estate_leasing": (0.35, 0.35),
    "other_leasing": (0.45, 0.45),
    "receivables": (0.45, 0.45),
    "other": (0.50, 0.50),
}
_COLLATERAL = {
    "none": "none|unsecured|ninguna|sin_garantia|sem_garantia",
    "ineligible": "ineligible|(garantia_)?no_(idonea|admisible)",
    "eligible_financial": "(eligible_)?financial|(colateral_)?financier[oa](_admisible)?",
    "real_estate": "real_estate|bienes_raices|hipoteca(ria)?|inmuebles?|imove(l|is)",
    "real_estate_leasing": "real_estate_leasing|leasing_inmobiliario",
    "other_leasing": "other_leasing|otro_leasing|leasing",
    "receivables": "receivables|derechos_de_cobro|cuentas_por_cobrar|recebiveis",
    "other": "other|otr[oa]s?|outr[oa]s?",
}


def collateral_kind(name: object) -> str | None:
    return next((kind for kind, pattern in _COLLATERAL.items() if re.fullmatch(pattern, fold(name))), None)
