"""The usual trades, as plain data that the engine can run."""

import greeks
import sde
from greeks.validation.references import case

MARKET = {"spot": 100.0, "vol": 0.2, "rate": 0.05, "dividend": 0.02}
TERMS = {"option_type": "call", "strike": 100.0, "expiry": 1.0}


class Case(case.Case):
    def build(self):
        model = getattr(sde, self.model)(**self.market)
        return model, getattr(greeks, self.product)(**self.terms)

    def estimate(self, names, **options):
        """Estimate on independent paths, which is what the bounds on standard errors assume."""
        return greeks.estimate(*self.build(), names, **{"sampling": "pseudo"} | options)


EUROPEAN = Case("BlackScholes", MARKET, "European", TERMS)
CASH_DIGITAL = Case("BlackScholes", MARKET, "Digital", TERMS | {"pays": "cash", "cash": 10.0})
ASSET_DIGITAL = Case("BlackScholes", MARKET, "Digital", TERMS | {"pays": "asset"})
ARITHMETIC_ASIAN = Case("BlackScholes", MARKET, "Asian", TERMS | {"fixings": 4})
GEOMETRIC_ASIAN = ARITHMETIC_ASIAN.but(average="geometric")
