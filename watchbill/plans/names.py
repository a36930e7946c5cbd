"""The names of plans, and of the parts in which a week's results are stored."""

RECOMMENDED = "recommended"  # the plan to work, and the part that others join; a fleet's only one
CURRENT = "current"  # today's roster: a plan, and its part
STANDING = "standing"  # the recommended plan without the week's extra shifts
OPTIONS = "options"  # a part: other standing schedules
ALTERNATIVE = "alternative_"  # and a number
COMPARED_METHODS = ("erlang_c", "square_root", "p90", "ode")  # plans, in the part METHODS
METHODS, OUTLOOK, ROSTER, BACKTEST = "methods", "outlook", "roster", "backtest"
PLAN_PARTS = (RECOMMENDED, CURRENT, METHODS)  # those with shifts, which a backtest judges
