"""Chains from a known market, written in the layouts of vendors."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd
import QuantLib as ql

TODAY = date(2024, 3, 6)
SPOT = 100.0


@dataclass(frozen=True)
class Market:
    rate: float = 0.05
    dividend: float = 0.02
    american: bool = False
    #: Pairs of days and amounts.
    cash: tuple = ()

    def discount(self, years):
        return math.exp(-self.rate * years)

    def forward(self, years):
        paid = sum(a * self.discount(d / 365) for d, a in self.cash if d / 365 <= years)
        return (SPOT - paid) * math.exp((self.rate - self.dividend) * years)

    def vol(self, years, strike):
        x = math.log(strike / self.forward(years))
        return 0.25 - 0.1 * x + 0.1 * x * x

    def price(self, days, strike, side):
        years, kind = days / 365, ql.Option.Call if side == "call" else ql.Option.Put
        vol = self.vol(years, strike)
        if not self.american:
            deviation = vol * math.sqrt(years)
            return ql.blackFormula(
                kind, strike, self.forward(years), deviation, self.discount(years)
            )
        today, count = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
        process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(ql.SimpleQuote(SPOT)),
            ql.YieldTermStructureHandle(ql.FlatForward(today, self.dividend, count)),
            ql.YieldTermStructureHandle(ql.FlatForward(today, self.rate, count)),
            ql.BlackVolTermStructureHandle(
                ql.BlackConstantVol(today, ql.NullCalendar(), vol, count)
            ),
        )
        dividends = [ql.FixedDividend(amount, today + d) for d, amount in self.cash if d <= days]
        engine = ql.FdBlackScholesVanillaEngine
        option = ql.VanillaOption(
            ql.PlainVanillaPayoff(kind, strike), ql.AmericanExercise(today, today + days)
        )
        scheme = ql.FdmSchemeDesc.Douglas()
        option.setPricingEngine(
            engine(process, dividends, 200, 200, 0, scheme, False, -1.0, engine.Escrowed)
        )
        return option.NPV()


def chain(market, days=(44, 107, 380), strikes=range(80, 125, 5), half_spread=0.02):
    rows = []
    for count in days:
        for strike in strikes:
            for side in ("call", "put"):
                price = market.price(count, strike, side)
                bid, ask = round(max(price - half_spread, 0), 4), round(price + half_spread, 4)
                rows.append((TODAY + timedelta(count), strike, side, bid, ask))
    return pd.DataFrame(rows, columns=["expiry", "strike", "type", "bid", "ask"])


def occ(option, root="XYZ"):
    return f"{root}{option.expiry:%y%m%d}{option.type[0].upper()}{option.strike * 1000:08d}"


def side_by_side(table):
    rows = list(table.itertuples())
    return zip(rows[::2], rows[1::2], strict=True)


def cboe(table, stamp="March 6, 2024 at 4:15 PM EST", root="XYZ"):
    half = "Last Sale,Net,Bid,Ask,Volume,IV,Delta,Gamma,Open Interest"
    lines = [
        "",
        '"Xyz, Inc.",Last: 100,Change:  1.01',
        f'"Date: {stamp}",Bid: 99.5,Ask: 100.7,Size: 2*3,"Volume: 59,916,675"',
        f"Expiration Date,Calls,{half},Strike,Puts,{half}",
    ]
    for call, put in side_by_side(table):
        left, right = (f"{occ(o, root)},0,0,{o.bid},{o.ask},0,0.9,0,0,3" for o in (call, put))
        lines.append(f"{call.expiry:%a %b %d %Y},{left},{call.strike:.2f},{right}")
    return "\n".join(lines) + "\n"


def old_cboe(table):
    half = "Last Sale,Net,Bid,Ask,Vol,Open Int,"
    lines = [
        "XYZ (XYZ CORP),100.00,-0.27,",
        "Mar 06 2024 @ 19:06 ET,Bid,99.60,Ask,100.24,Size,1x2,Vol,3382117,",
        f"Calls,{half}Puts,{half}",
    ]
    for pair in side_by_side(table):
        for exchange, wider in ("", 0), ("-E", 0.5):
            lines.append(
                "".join(
                    f"{o.expiry:%y %b} {o.strike:.2f} (XYZ{o.expiry:%y%d}"
                    f"{chr(ord(january) + o.expiry.month - 1)}{o.strike}{exchange}),"
                    f"0.0,0.0,{o.bid},{o.ask + wider},0,0,"
                    for o, january in zip(pair, "AM", strict=True)
                )
            )
    return "\n".join(lines) + "\n"


def yfinance(table):
    lines = ["contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,volume,impliedVolatility"]
    for o in table.itertuples():
        traded = TODAY - timedelta(o.Index % 3)
        lines.append(f"{occ(o)},{traded} 18:42:53+00:00,{o.strike}.0,9.9,{o.bid},{o.ask},,1e-05")
    return "\r\n".join(lines) + "\r\n"


def barchart(table):
    lines = ["Symbol,Strike,Last,% From Last,Bid,Midpoint,Ask,Change,IV,Type,DTE,Exp Date,Time"]
    for o in table.itertuples():
        lines.append(
            f"XYZ|{o.expiry:%Y%m%d}|{o.strike:.2f}{o.type[0].upper()},{o.strike},0,"
            f"{o.strike / SPOT - 1:+.2%},{o.bid},0,{o.ask},unch,59.39%,{o.type.title()},"
            f"{(o.expiry - TODAY).days},{o.expiry:%m/%d/%y},N/A"
        )
    return "\n".join([*lines, '"Downloaded from Barchart.com as of 03-06-2024 03:10pm CST"'])


def plain(table):
    return f"Spot: 100\nAs of {TODAY}\n" + table.to_csv(index=False)


def german(table):
    return f"Spot;100\nStand;{TODAY:%d.%m.%Y}\n" + table.to_csv(index=False, sep=";", decimal=",")


def wide(table):
    lines = ["date,spot,expiry,Put Bid,Put Ask,Strike,Call Bid,Call Ask"]
    for c, p in side_by_side(table):
        lines.append(f"{TODAY},100,{c.expiry:%Y%m%d},{p.bid},{p.ask},{c.strike},{c.bid},{c.ask}")
    return "\n".join(lines)


LAYOUTS = (cboe, old_cboe, yfinance, barchart, plain, german, wide)
