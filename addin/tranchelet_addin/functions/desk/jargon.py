"""What a trader would type, and the functions that answer it, best first. Words in their own help need no entry."""

JARGON = {
    # Markets
    "bootstrap, strip, curve building, build curve, credit curve, CDS curve, calibrate curve": "MARKET CURVE",
    "hazard, hazard rate, intensity, default intensity": "CURVE MARKET SURVIVAL",
    "survival, survival probability, default probability, probability of default, PD": "SURVIVAL CURVE",
    "discount, discounting, DF, yield curve, zero rate, interest rate, OIS, SOFR, LIBOR": "DISCOUNT_FACTOR MARKET",
    "upfront, points upfront, PUF, ISDA, ISDA model, CDSW, SNAC, convert, converter": "UPFRONT QUOTED_SPREAD PRICE",
    "conventional spread, flat spread": "QUOTED_SPREAD UPFRONT",
    "credit spread, CDS spread, CDS quote": "MARKET PRICE QUOTED_SPREAD",
    "IMM, IMM date, roll, roll date, expiry, maturity date": "MATURITY SCHEDULE",
    "cash flow, cashflow, coupon date, payment date, day count, accrual": "SCHEDULE",
    # Trades
    "single name, credit default swap": "CDS",
    "CDO, synthetic CDO, equity tranche, mezz, mezzanine, senior, super senior, attachment, detachment, subordination, "
    "single tranche, equity": "TRANCHE CAPITAL_STRUCTURE SOLVE",
    "basket, default basket": "FTD NTD BASKET_LADDER",
    "first to default": "FTD NTD BASKET_LADDER",
    "nth to default, second to default, kth to default": "NTD BASKET_LADDER FTD",
    "CDX, iTraxx, IG, HY, crossover, xover": "INDEX RUN INDEX_MARKET INTRINSIC_SPREAD",
    "CDO2, CDO², CDO^2, CDO square": "CDO_SQUARED OVERLAP APPROXIMATE_PRICE",
    "CLN, credit linked note, funded, bond": "FUNDED_NOTE",
    "credit event, defaulted name, write down, writedown, outstanding": "REMAINING EXPLAIN",
    "default": "RISK SURVIVAL REMAINING FTD NTD DEFAULT_CORRELATION",
    "digital, binary, fixed recovery, zero recovery": "CDS TRANCHE NTD",
    "forward start": "TRANCHE NTD CDS KNOCK_OUT_PRICE",
    # Models and calibration
    "Gaussian copula, one factor, t copula": "MODEL MODEL_KINDS",
    "Monte Carlo, MC, path, seed, simulate": "SIMULATION",
    "rating, Moody's, BET": "MOODYS_SCORE BINOMIAL_EXPANSION",
    "random recovery": "STOCHASTIC_RECOVERY",
    "skew, smile, base corr, base correlation, correlation skew, correlation surface": "BASE_CORRELATION "
    "BESPOKE_MODEL STRIKE_CORRELATIONS ARBITRAGE RUN MODEL_SKEW",
    "calibrate, calibration, fit": "BASE_CORRELATION IMPLIED_FACTOR MARKET INDEX_MARKET COMPOUND_CORRELATION",
    "correlation, corr, correl, implied correlation": "BASE_CORRELATION COMPOUND_CORRELATION MODEL "
    "STRIKE_CORRELATIONS DEFAULT_CORRELATION TRADE_RISK",
    "bespoke, mapping, TLP, ATM, tranche loss proportion": "BESPOKE_MODEL STRIKE_CORRELATIONS BASE_CORRELATION",
    "basis, index basis, index skew, intrinsic, theoretical spread": "INTRINSIC_SPREAD INDEX_MARKET",
    "dealer run, quote sheet, ref, reference level, delta exchange": "RUN RUN_MARKET",
    "tranchelet, negative spread": "ARBITRAGE",
    "PSD, positive definite, repair matrix, Higham": "NEAREST_CORRELATION",
    # Prices
    "value, valuation, pricer, mark, spread": "PRICE PRICE_ALL CAPITAL_STRUCTURE",
    "expected loss, loss": "PRICE LOSS_DISTRIBUTION CAPITAL_STRUCTURE",
    "book, portfolio": "PRICE_ALL HEDGE_TICKET",
    "goal seek, solver, breakeven, target": "SOLVE",
    "VaR, value at risk, tail risk, expected shortfall": "LOSS_DISTRIBUTION",
    # Risk
    "hedge, hedging, offset, flatten": "HEDGE_TICKET QUOTE_RISK RISK TRADE_RISK MINIMISING_HEDGE HEDGED_VARIANCE",
    "tranche hedge, correlation hedge, hedge correlation": "QUOTE_RISK",
    "delta, hedge ratio": "RISK TRADE_RISK RUN HEDGE_TICKET QUOTE_RISK",
    "index delta, leverage": "TRADE_RISK RUN",
    "CS01, CR01, SDV01, spread risk, spread sensitivity, credit DV01, spread DV01": "RISK TRADE_RISK TENOR_RISK "
    "HEDGE_TICKET",
    "DV01, PV01, BPV, PVBP": "TRADE_RISK RISK TENOR_RISK PRICE",
    "duration": "PRICE TRADE_RISK",
    "jump to default, JTD, value on default, VOD, default risk, jump risk": "RISK HEDGE_TICKET",
    "Rec01, recovery risk, recovery sensitivity, recovery01": "RISK HEDGE_TICKET",
    "recovery, LGD, loss given default": "STOCHASTIC_RECOVERY RISK MARKET",
    "bucket, bucketed, key rate, curve risk, tenor": "TENOR_RISK HEDGE_TICKET",
    "greeks, sensitivity": "TRADE_RISK RISK TENOR_RISK QUOTE_RISK",
    "gamma, convexity, theta, time decay, carry, roll down, rolldown, rho": "TRADE_RISK",
    "IR01, rate risk, interest rate risk": "TRADE_RISK",
    "Corr01, correlation risk, correlation sensitivity, vega": "TRADE_RISK QUOTE_RISK",
    "stress, stress test, what if, shock, bump, shift, slide, widening": "SCENARIOS",
    "P&L, profit, profit and loss, attribution": "EXPLAIN SCENARIOS",
    # Help
    "error, debug, troubleshoot, broken": "WHY NOTES",
    "handle, inspect, view": "SHOW NOTES",
    "warning": "NOTES WHY",
}
