"""The published LGD of each kind of collateral, and its names in English, Spanish and Portuguese."""

import re
from typing import NamedTuple

from models.core.names import fold
from models.portfolio.segments import segment_kind


class PublishedLgd(NamedTuple):
    """Loss given default, as a fraction of the exposure."""

    commercial: float
    microcredit: float


COLLATERAL_LGD = {
    "none": PublishedLgd(commercial=0.55, microcredit=0.65),
    "ineligible": PublishedLgd(commercial=0.55, microcredit=0.60),
    "eligible_financial": PublishedLgd(commercial=0.12, microcredit=0.12),
    "real_estate": PublishedLgd(commercial=0.40, microcredit=0.40),
    "real_estate_leasing": PublishedLgd(commercial=0.35, microcredit=0.35),
    "other_leasing": PublishedLgd(commercial=0.45, microcredit=0.45),
    "receivables": PublishedLgd(commercial=0.45, microcredit=0.45),
    "other": PublishedLgd(commercial=0.50, microcredit=0.50),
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
    """The key of COLLATERAL_LGD that a name in the data stands for, if any."""
    for kind, pattern in _COLLATERAL.items():
        if re.fullmatch(pattern, fold(name)):
            return kind
    return None


def published_lgd(kind: str, segment: str) -> float:
    """Every segment but microcredit takes the commercial figure."""
    lgd = COLLATERAL_LGD[kind]
    return lgd.microcredit if segment_kind(segment) == "microcredit" else lgd.commercial
