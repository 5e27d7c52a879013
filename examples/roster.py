"""A week's roster: cover every shift, share the work fairly, and grant as many wishes as possible."""

import pns_dist as pns

STAFF = ["Ana", "Ben", "Cho", "Dev", "Eli"]
DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
NEEDED = {"early": 2, "late": 1}
WISHED_OFF = {"Ana": ["Sat", "Sun"], "Ben": ["Mon", "Sat"], "Cho": ["Sat", "Sun"], "Dev": ["Fri", "Sun"]}

# The variable (person, day, shift) is 1 if that person works that shift.
rules = []
for day in DAYS:
    for shift, count in NEEDED.items():
        team = {(person, day, shift): 1 for person in STAFF}
        rules.append(pns.Constraint(team, "==", count, name=f"cover {day} {shift}"))
for person in STAFF:
    week = {(person, day, shift): 1 for day in DAYS for shift in NEEDED}
    rules.append(pns.Constraint(week, ">=", 4, name=f"{person} works enough"))
    rules.append(pns.Constraint(week, "<=", 5, name=f"{person} has days off"))
    for day, morrow in zip(DAYS, [*DAYS[1:], DAYS[0]], strict=True):
        today = {(person, day, shift): 1 for shift in NEEDED}
        rules.append(pns.Constraint(today, "<=", 1, name=f"{person} works once on {day}"))
        turnaround = {(person, day, "late"): 1, (person, morrow, "early"): 1}
        rules.append(pns.Constraint(turnaround, "<=", 1, name=f"{person} rests after {day}"))

refused = {(person, day, shift): 1 for person, days in WISHED_OFF.items() for day in days for shift in NEEDED}

result = pns.solve(pns.Constrained(refused, rules), fixed={("Eli", "Mon", "late"): 1}, seed=1)

if not result.feasible:
    raise SystemExit(f"No roster was found. The nearest breaks {result.violations}")
for person in STAFF:
    shifts = [next((shift for shift in NEEDED if result.assignment[person, day, shift]), "-") for day in DAYS]
    print(person, *(f"{shift:>6}" for shift in shifts))
print(f"wishes refused: {result.objective}")
