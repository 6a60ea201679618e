"""Random epidemic models, each as a model file and as a plain right-hand side that shares no code with the product."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from models import Scenario


@dataclass(frozen=True)
class Epidemic:
    """A flow is (from, to, rate, whether it is a new infection). Rates read the compartments and `values`."""

    start: dict
    infected: list
    flows: list
    values: dict
    counters: list = field(default_factory=list)
    traits: tuple = ()

    @property
    def kept(self):
        return [name for name in self.start if name not in self.counters]

    def scenario(self, **fields):
        def line(source, target, rate, new):
            ends = "".join(f'{end} = "{name}", ' for end, name in (("from", source), ("to", target)) if name)
            return f'{{ {ends}rate = "{rate}", infection = {str(new).lower()} }},'

        lines = ['transmission = "beta"', "flows = [", *(line(*flow) for flow in self.flows), "]"]
        for name, amount in self.start.items():
            lines.append(
                f"compartments.{name} = {{ initial = {amount!r}, infected = {str(name in self.infected).lower()} }}"
            )
        lines += [f"parameters.{name}.default = {value!r}" for name, value in self.values.items()]
        return Scenario.from_dict({"definition": "\n".join(lines), **fields})

    def rates(self):
        """Of the kept compartments."""
        sums = dict.fromkeys(self.kept, "0.0")
        for source, target, rate, _ in self.flows:
            for name, sign in ((source, "-"), (target, "+")):
                if name in sums:
                    sums[name] += f" {sign} ({rate})"
        unpacked = eval(f"lambda {', '.join(sums)}: [{', '.join(sums.values())}]", dict(self.values))  # noqa: S307
        return lambda state: np.array(unpacked(*state))


def generate(seed):
    rng = np.random.default_rng(seed)
    values, flows, traits = {}, [], []

    def maybe(trait, chance):
        if rng.random() < chance:
            traits.append(trait)
        return trait in traits

    def value(name, low, high):
        values[name] = float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.4g}")
        return name

    def flow(source, target, rate, new=False):
        flows.append((source, target, rate, new))

    size = float(rng.choice([1, 1e3, 1e6]))
    births = str(rng.choice(["none", "constant", "constant", "balanced", "logistic"]))
    traits.append(f"{births} births")
    vaccine, waning, vectors = maybe("vaccination", 0.45), maybe("waning", 0.55), maybe("vectors", 0.2)
    stages = ["E"] * maybe("latency", 0.5) + ["I"] + ["A"] * maybe("second stage", 0.3)
    infected = stages + ["J"] * (not vectors and maybe("two strains", 0.3))
    hosts = ["S", *infected, "R", *["V"] * vaccine]
    total = f"({' + '.join(hosts)})"
    # Births that follow the population keep it steady only if the disease kills nobody.
    lethal = births in ("constant", "logistic") and maybe("disease deaths", 0.5)
    mixing = total if births != "logistic" and maybe("frequency-dependent", 0.5) else repr(size)

    value("gamma", 0.05, 0.5)
    value("beta", 0.5 * values["gamma"], 8 * values["gamma"])
    infectious = "(I + 0.4*A)" if "A" in stages else "I"
    force = f"beta*W/{size!r}" if vectors else f"beta*{infectious}/{mixing}"
    if not vectors and maybe("saturated incidence", 0.2):
        force += f"/(1 + {value('c', 1, 100)}*I/{size!r})"
    elif not vectors and maybe("crowding", 0.15):
        force += f"*(1 + {value('c', 3, 60)}*I/{size!r})"
    flow("S", stages[0], f"{force}*S", True)
    for number, (stage, following) in enumerate(zip(stages, [*stages[1:], "R"], strict=True)):
        flow(stage, following, f"{'gamma' if stage == 'I' else value(f'k{number}', 0.05, 1)}*{stage}")
    if maybe("saturated treatment", 0.3):
        flow("I", "R", f"{value('r', 0.1, 3)}*I/(1 + {value('a', 30, 3000)}*I/{size!r})")
    if maybe("reinfection", 0.2):
        flow("R", stages[0], f"{value('rho', 0.05, 3)}*{force}*R", True)
    if waning:
        flow("R", "S", f"{value('omega', 0.003, 0.2)}*R")
    if vaccine:
        flow("S", "V", f"{value('phi', 0.003, 0.2)}*S")
        flow("V", "S", f"{value('theta', 0.001, 0.05)}*V")
        if maybe("leaky vaccine", 0.6):
            flow("V", stages[0], f"{value('sigma', 0.02, 0.4)}*{force}*V", True)
    if "J" in infected:
        flow("S", "J", f"{value('beta2', 0.05, 1)}*S*J/{mixing}", True)
        flow("J", "R", f"{value('gamma2', 0.05, 0.3)}*J")
        if maybe("superinfection", 0.5):
            flow("I", "J", f"{value('s', 0.3, 8)}*beta2*I*J/{mixing}", True)
    if births != "none":
        value("mu", 0.002, 0.05)
        inflow = {"constant": f"mu*{size!r}", "balanced": f"mu*{total}", "logistic": f"3*mu*{total}"}[births]
        flow(None, "S", inflow)
        for name in hosts:
            flow(name, None, f"mu*(1 + 2*{total}/{size!r})*{name}" if births == "logistic" else f"mu*{name}")
    counters = []
    if lethal:
        counters += ["D"] * maybe("death counter", 0.6)
        flow("I", "D" if counters else None, f"{value('delta', 0.005, 0.1)}*I")
    if maybe("case counter", 0.3):
        counters.append("C")
        flow(None, "C", f"{force}*S")

    seeded = float(rng.choice([1e-3, 0.02, 0.2])) * size
    start = dict.fromkeys([*hosts, *counters], 0.0) | {"I": seeded} | ({"J": seeded / 2} if "J" in infected else {})
    start["S"] = size - sum(start.values())
    if vectors:
        start |= {"U": 2 * size, "W": 0.0}
        infected = [*infected, "W"]
        flow("U", "W", f"{value('b', 0.02, 0.4)}*U*{infectious}/{size!r}", True)
        flow(None, "U", f"{value('nu', 0.05, 0.3)}*" + ("(U + W)" if maybe("steady vectors", 0.5) else repr(2 * size)))
        flow("U", None, "nu*U")
        flow("W", None, "nu*W")
    if not any("R" in rate for _, _, rate, _ in flows):
        counters.append("R")
    return Epidemic(start, infected, flows, values, counters, tuple(traits))


def _rewritten(epidemic, rate):
    return [(source, target, rate(text), new) for source, target, text, new in epidemic.flows]


def with_counter(epidemic, rng):
    text = epidemic.flows[rng.integers(len(epidemic.flows))][2]
    infected = epidemic.infected + ["Z"] * int(rng.integers(2))
    flows = [*epidemic.flows, (None, "Z", text if "Z" not in infected else "0.3*I", False)]
    return replace(epidemic, start=epidemic.start | {"Z": 7.0}, flows=flows, infected=infected)


def reordered(epidemic, rng):
    start = {str(name): epidemic.start[name] for name in rng.permutation(list(epidemic.start))}
    return replace(epidemic, start=start, flows=[epidemic.flows[i] for i in rng.permutation(len(epidemic.flows))])


def split(epidemic, rng):
    flows = list(epidemic.flows)
    source, target, text, new = flows.pop(rng.integers(len(flows)))
    return replace(epidemic, flows=[*flows, *((source, target, f"{share}*({text})", new) for share in (0.25, 0.75))])


def as_equations(epidemic, _):
    """Each transfer as a loss and a gain that do not know of each other."""
    halves = [((source, None, text, False), (None, target, text, new)) for source, target, text, new in epidemic.flows]
    return replace(epidemic, flows=[half for pair in halves for half in pair if half[0] or half[1]])


def more_people(epidemic, factor):
    names = re.compile(rf"\b({'|'.join(epidemic.start)})\b")
    flows = _rewritten(epidemic, lambda text: f"{factor}*({names.sub(lambda name: f'({name[0]}/{factor})', text)})")
    return replace(epidemic, start={name: factor * amount for name, amount in epidemic.start.items()}, flows=flows)


def faster(epidemic, factor):
    return replace(epidemic, flows=_rewritten(epidemic, lambda text: f"{factor}*({text})"))
