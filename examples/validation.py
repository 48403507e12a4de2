"""Validate a barrier option, save the report, and see a coarse time grid caught."""

import greeks
import sde

model = sde.BlackScholes(spot=100, vol=0.4, rate=0.05, dividend=0.02)
barrier = greeks.Barrier("call", strike=100, expiry=1.0, barrier=80, knock="down_out")

report = greeks.validate(model, barrier, ["delta"])
print(report)
report.save("report.html")

call = greeks.European("call", strike=100, expiry=1.0)
coarse = greeks.validate(model, call, [], scheme="euler", steps=2)
print(f"\nWith two Euler steps: {coarse.verdict}. {coarse.to_frame().note[0]}")
