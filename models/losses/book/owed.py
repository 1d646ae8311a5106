"""The book's loans gathered by debtor. A group counts as one debtor.

A debtor with unlike loans gets the PD and the correlation at which it loses what they do, on average and in the
downturn that VaR stands for. For a segment or a lender, only its own loans count.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from models.core import progress
from models.losses.book.tail import Distribution
from models.losses.spec import LossesSpec
from models.portfolio.debtors import named
from models.portfolio.ids import as_categorical

FEWEST_DRAWS, MOST_DRAWS = 10_000, 200_000  # the spec's replicates are brought within these
LENDER_DRAWS, LENDER_LARGEST = 20_000, 200  # for each lender's own distribution
TOP = 20  # debtors whose contributions are listed
Part = np.ndarray | None  # a mask or the places of some loans; None for all


class Owed:
    def __init__(self, loans: pd.DataFrame, chance: np.ndarray, correlation: np.ndarray, spec: LossesSpec) -> None:
        """`loans` are a `Holdings`', and the arrays have a value for each."""
        self.loans, self.spec = loans, spec
        self.owner, self.exposure = loans["owner"].to_numpy(), loans["exposure"].to_numpy()
        self.loss = self.exposure * loans["lgd"].to_numpy()
        self.pd, self.correlation = chance, correlation
        self.downturn = max(float(ndtri(spec.confidence)), 1.0)
        self.stressed_pd = ndtr((ndtri(chance) + np.sqrt(correlation) * self.downturn) / np.sqrt(1 - correlation))

    def distribution(self, part: Part, draws: int = 0, **rest: int) -> Distribution:
        """Of the loss over that part's exposure. With all the loans, the debtors are in the order of their numbers."""
        draws = draws or int(np.clip(self.spec.replicates, FEWEST_DRAWS, MOST_DRAWS))
        rows = slice(None) if part is None else part
        owner = self.owner if part is None else pd.factorize(self.owner[part])[0]
        weights = self.loss[rows] + 1e-12 * self.exposure[rows]  # for a debtor that would lose nothing
        totals = np.bincount(owner, weights)
        chance, stressed, correlation = (
            np.bincount(owner, weights * each[rows]) / totals for each in (self.pd, self.stressed_pd, self.correlation)
        )
        is_unlike = ~np.isclose(self.pd[rows], chance[owner]) | ~np.isclose(self.correlation[rows], correlation[owner])
        mixed = np.unique(owner[is_unlike])
        correlation[mixed] = _correlation_between(chance[mixed], stressed[mixed], self.downturn)
        loss = np.bincount(owner, self.loss[rows]) / self.exposure[rows].sum()
        return Distribution(loss, chance, correlation, draws, self.spec.seed, **rest)

    def row(self, found: Distribution, part: Part) -> dict[str, float]:
        rows = slice(None) if part is None else part
        exposure = float(self.exposure[rows].sum())
        measures = found.measures(self.spec.confidence)
        return {
            "debtors": len(found.loss),
            "exposure": exposure,
            "correlation": float(np.average(self.correlation[rows], weights=self.loss[rows] + 1e-300)),
            **measures,
            "provisions": exposure * measures["expected_loss"],
            "capital": exposure * max(measures["var"] - measures["expected_loss"], 0),
        }

    def by_lender(self) -> pd.DataFrame:
        rows, lenders = [], self.loans.groupby("lender", observed=True).indices
        for done, (name, places) in enumerate(lenders.items()):
            progress.report(0.7 + 0.3 * done / len(lenders))
            found = self.distribution(places, LENDER_DRAWS, largest=LENDER_LARGEST)
            rows.append({"lender": str(name), **self.row(found, places)})
        columns = ["lender", "debtors", "exposure", "expected_loss", "var", "expected_shortfall", "var_error"]
        table = pd.DataFrame(rows, columns=columns)
        return table.assign(var_amount=table["var"] * table["exposure"]).sort_values("var", ascending=False)

    def contributions(self, whole: Distribution) -> pd.DataFrame:
        """To the expected shortfall of the `whole`: by segment, by lender, and of the TOP debtors. A debtor's part is
        shared among its loans as their losses in the downturn are."""
        by_debtor, total = whole.chances_in_tail(self.spec.confidence) * whole.loss, self.exposure.sum()
        stressed = self.loss * self.stressed_pd
        parts = stressed * (by_debtor / np.bincount(self.owner, stressed).clip(min=1e-300))[self.owner]
        ways = {name: as_categorical(self.loans[name]) for name in ("segment", "lender") if name in self.loans}
        top = np.argpartition(-by_debtor, min(TOP, len(by_debtor)) - 1)[:TOP]
        top = top[np.argsort(-by_debtor[top], kind="stable")]
        rank = np.full(len(by_debtor), -1, dtype=np.int8)
        rank[top] = np.arange(len(top))
        ways["debtor"] = pd.Categorical.from_codes(rank[self.owner], [f"#{place + 1}" for place in range(len(top))])
        tables = []
        for by, labels in ways.items():
            size = len(labels.categories) + 1
            codes = labels.codes.astype(np.intp) % size  # a blank's code, -1, lands on the others
            table = pd.DataFrame({"by": by, "group": [*map(str, labels.categories), "others"]})
            table = table.assign(
                exposure_share=np.bincount(codes, self.exposure, size) / total,
                contribution=np.bincount(codes, parts, size),
            )
            if by == "debtor" and self.spec.show_ids:
                table["id"] = [*map(self._id_of, top), None]
            tables.append(table[table["exposure_share"] > 0])
        return pd.concat(tables, ignore_index=True)

    def _id_of(self, debtor: int) -> str | None:
        loans = self.loans[self.owner == debtor]
        columns = {"group": ["group_id", "debtor_id"], "debtor": ["debtor_id"], "loan": []}[self.spec.together]
        for column in (each for each in (*columns, "loan_id") if each in loans):
            ids = loans[column].astype(object).dropna()
            ids = ids if column == "loan_id" else ids[named(ids) >= 0]
            if len(ids):
                return str(ids.iloc[0])
        return None


def _correlation_between(chance: np.ndarray, stressed: np.ndarray, downturn: float) -> np.ndarray:
    """The rho that turns a PD into the `stressed` one. With sqrt(rho) = sin(angle), the model's equation is

    downturn sin(angle) - inverse-Phi(stressed) cos(angle) = -inverse-Phi(PD)
    """
    target = ndtri(stressed.clip(1e-12, 1 - 1e-12))
    angle = np.arctan2(target, downturn) - np.arcsin((ndtri(chance) / np.hypot(target, downturn)).clip(-1, 1))
    return np.asarray(np.sin(angle.clip(0, 1.5)) ** 2)
