"""A desk's morning run: the book's risk, the hedge, and what a fall of 10% would cost."""

from pathlib import Path

import greeks

here = Path(__file__).parent
result = greeks.risk(
    here / "trades.csv",
    here / "market.csv",
    date="2026-03-02",
    greeks=["delta", "vega"],
    units="desk",
    spot_ladder=[-0.1],
)
frame = result.to_frame()
totals = frame[frame.id == ""]
today = totals[totals.spot_shift == 0]
print(today[["underlying", "greek", "value", "stderr", "unit"]].to_string(index=False), end="\n\n")

hedges = -today[today.greek == "delta"].set_index("underlying").value
falls = totals[totals.greek == "price_change"].set_index("underlying").value
for name, units in hedges.items():
    print(
        f"{name}: {'buy' if units > 0 else 'sell'} {abs(units):,.1f} units to hedge. "
        f"Unhedged, a fall of 10% changes the value by {falls[name]:+,.0f}."
    )
