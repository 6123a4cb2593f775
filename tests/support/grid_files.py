"""Writes one small grid in each format, from the same tables and without the libraries that read them."""

import math

VOLTAGES = {1: 380, 2: 380, 3: 380, 4: 380, 5: 220, 6: 220}
"""The nominal voltage of each bus, in kV."""
LOADS = {2: 200, 3: 500, 4: -30, 5: 130, 6: 120}
GENERATORS = {1: 700, 4: 260, 6: 60}
"""The Pmax at each bus that has a generator. Bus 1 is the slack bus."""
LINES = [
    (1, 2, 1, 12, 500, True),
    (1, 2, 2, 15, 400, True),
    (1, 3, 1, 20, 450, True),
    (2, 3, 1, 25, 300, True),
    (3, 4, 1, 18, 420, True),
    (1, 4, 1, 30, 600, False),
    (5, 6, 1, 10, 200, True),
]
"""Each line has two buses, a circuit, a reactance in ohms, a limit in amperes, and whether it is closed."""
TRANSFORMERS = [(2, 5, 399, 24, 400), (4, 6, 380, 30, 300)]
"""Each has two buses and its rated high voltage, then its ohms and its limit in amperes at 220 kV."""
EMERGENCY = {"b": 1.2, "c": 1.5}
"""The temporary limits, as multiples of the permanent one."""
_CIM = "http://iec.ch/TC57/2013/CIM-schema-cim16#"


def mva(amperes, bus):
    return math.sqrt(3) * VOLTAGES[bus] * amperes / 1000


def per_unit(ohms, bus):
    return ohms * 100 / VOLTAGES[bus] ** 2


def _ratings(amperes, bus):
    return ",".join(str(mva(amperes, bus) * factor) for factor in (1, *EMERGENCY.values()))


def matpower():
    buses = [
        f"{n} {3 if n == 1 else 1} {LOADS.get(n, 0)} 0 0 0 1 1 0 {kv} 1 1.1 0.9" for n, kv in VOLTAGES.items()
    ]
    generators = [f"{n} 50 0 99 -99 1 100 1 {most} 0" for n, most in GENERATORS.items()]
    branches = [
        f"{a},{b},0,{per_unit(x, a)},0,{_ratings(limit, a)},0,0,{closed:d},-360,360"
        for a, b, _, x, limit, closed in LINES
    ]
    for a, b, high, x, limit in TRANSFORMERS:
        branches.append(f"{a},{b},0,{per_unit(x, b)},0,{_ratings(limit, b)},{high / 380},0,1,-360,360")
    text = "function mpc = grid\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    for name, rows in ("bus", buses), ("gen", generators), ("branch", branches):
        text += f"mpc.{name} = [\n" + ";\n".join(rows) + ";\n];\n"
    return text


def raw(version=33, **further):
    """Returns the grid in RAW. `further` gives more records, by the name of their section."""
    is_new = version == 35
    more_rates = ",0" * 9 if is_new else ""
    sections = {
        "system": [],
        "bus": [f"{n},'Town {n}',{kv},{3 if n == 1 else 1},1,1,1,1.0,0.0" for n, kv in VOLTAGES.items()],
        "load": [f"{n},'1',1,1,1,{load},0,0,0,0,0,1,1" for n, load in LOADS.items()],
        "shunt": [],
        "generator": [
            f"{n},'1',50,0,99,-99,1.0,{'0,0' if is_new else '0'},100,0,1,0,0,1,1,100,{most},0"
            for n, most in GENERATORS.items()
        ],
        "branch": [],
        "switch": [],
        "transformer": [],
        **{name: [] for name in ("area", "lcc", "vsc", "correction", "multi", "section", "zone")},
        **{name: [] for name in ("transfer", "owner", "facts")},
    }
    for a, b, circuit, x, limit, closed in LINES:
        name = "' '," if is_new else ""
        rates = _ratings(limit, a) + more_rates
        sections["branch"].append(
            f"{a},{b},'{circuit}',0,{per_unit(x, a)},0,{name}{rates},0,0,0,0,{closed:d}"
        )
    for a, b, high, x, limit in TRANSFORMERS:
        sections["transformer"] += [
            f"{a},{b},0,'1',1,1,1,0,0,2,'',1",
            f"0,{per_unit(x, b)},100",
            f"{high / 380},0,0,{_ratings(limit, b)}{more_rates}",
            "1.0,0",
        ]
    lines = [f"0, 100.0, {version}, 0, 0, 50.0 / made for the tests", "Six towns", ""]
    for name, records in sections.items():
        if is_new or name not in ("system", "switch"):
            lines += [*records, *further.get(name, "").splitlines(), f"0 / END OF {name.upper()} DATA"]
    return "\n".join([*lines, "Q", ""])


def ucte_node(code, name="", load=0, output=0, most=None, kind=0):
    """Returns the line for a node. The format counts generation as negative."""
    line = f"{code} {name:12} 0 {kind} {380:6.1f} {load:7.1f} {0:7.1f} {-output:7.1f} {0:7.1f}"
    return line if most is None else f"{line} {0:7.1f} {-most:7.1f}"


def ucte_line(one, other, ohms, amperes, status=0, circuit=1):
    return f"{one} {other} {circuit} {status} {0:6.2f} {ohms:6.2f} {0:8.2f} {amperes:6}"


def ucte(nodes=(), lines=()):
    """Returns the grid in UCTE, with further nodes and lines."""
    code = {n: f"FTOWN{n}{1 if kv == 380 else 2}1" for n, kv in VOLTAGES.items()}
    text = ["##C 2007.05.01", "Six towns", "##N", "##ZFR"]
    for n in VOLTAGES:
        output = 50 if n in GENERATORS else 0
        text.append(ucte_node(code[n], f"Town {n}", LOADS.get(n, 0), output, GENERATORS.get(n), 3 * (n == 1)))
    text += [*nodes, "##L"]
    for a, b, circuit, x, limit, closed in LINES:
        text.append(ucte_line(code[a], code[b], x, limit, 0 if closed else 8, circuit))
    text += [*lines, "##T"]
    for a, b, high, x, limit in TRANSFORMERS:
        numbers = f"220.0 {high:5.1f} 500.0 {0:6.2f} {x:6.2f} {0:8.2f} {0:6.2f} {limit:6}"
        text.append(f"{code[b]} {code[a]} 1 0 {numbers}")
    return "\n".join([*text, ""])


class Cgmes:
    """Collects the profiles of one operator in CGMES 2.4.15."""

    PROFILES = (
        ("EQ", "EquipmentCore/3/1"),
        ("TP", "Topology/4/1"),
        ("SSH", "SteadyStateHypothesis/1/1"),
        ("GL", "GeographicalLocation/2/1"),
        ("EQ_BD", "EquipmentBoundaryOperation/3/1"),
        ("TP_BD", "TopologyBoundary/3/1"),
    )

    def __init__(self, operator):
        self.operator = operator
        self.elements = {kind: [] for kind, _ in self.PROFILES}
        for kv in 220, 380:
            self.add("EQ_BD", "BaseVoltage", f"kv{kv}", nominalVoltage=kv)
        self.add("EQ_BD", "Line", "border")
        self.add("EQ_BD", "ConnectivityNode", "post", ConnectivityNodeContainer="#border", boundaryPoint=True)
        self.add("TP_BD", "ConnectivityNode", "post", TopologicalNode="#node0")
        self.add(
            "TP_BD", "TopologicalNode", "node0", BaseVoltage="#kv380", ConnectivityNodeContainer="#border"
        )
        self.add("EQ", "GeographicalRegion", f"{operator}land")
        self.add("EQ", "SubGeographicalRegion", f"{operator}shire", Region=f"#{operator}land")
        self.add("GL", "CoordinateSystem", f"{operator}map", crsUrn="urn:ogc:def:crs:EPSG::4326")
        for name, seconds in ("patl", None), ("tatl20", 1200), ("tatl1", 60):
            duration = {"acceptableDuration": seconds} if seconds else {}
            self.add("EQ", "OperationalLimitType", operator + name, name=name[:4].upper(), **duration)

    def add(self, profile, kind, key, name=None, **fields):
        """Adds an element. A field is of its class, unless it is written as Class__field."""
        text = f"<cim:IdentifiedObject.name>{name or key}</cim:IdentifiedObject.name>"
        is_new = profile != "SSH" and (profile, kind) not in (
            ("TP", "Terminal"),
            ("TP_BD", "ConnectivityNode"),
        )
        text = text if is_new else ""
        for field, value in fields.items():
            tag = "cim:" + (field.replace("__", ".") if "__" in field else f"{kind}.{field}")
            if field == "boundaryPoint":
                tag = tag.replace("cim:", "entsoe:")
            if str(value).startswith("#"):
                text += f'<{tag} rdf:resource="#_{value[1:]}"/>'
            elif str(value).startswith(_CIM):
                text += f'<{tag} rdf:resource="{value}"/>'
            else:
                text += f"<{tag}>{str(value).lower() if isinstance(value, bool) else value}</{tag}>"
        identity = f'rdf:ID="_{key}"' if is_new else f'rdf:about="#_{key}"'
        self.elements[profile].append(f"<cim:{kind} {identity}>{text}</cim:{kind}>")

    def bus(self, n, kv, substation):
        if n == substation:
            self.add("EQ", "Substation", f"site{n}", Region=f"#{self.operator}shire")
            system = f"#{self.operator}map"
            self.add("GL", "Location", f"at{n}", PowerSystemResources=f"#site{n}", CoordinateSystem=system)
            self.add("GL", "PositionPoint", f"p{n}", Location=f"#at{n}", xPosition=n, yPosition=50 + n % 2)
        self.add("EQ", "VoltageLevel", f"level{n}", Substation=f"#site{substation}", BaseVoltage=f"#kv{kv}")
        self.node(n, kv, level=n)

    def node(self, n, kv, level):
        container = {"BaseVoltage": f"#kv{kv}", "ConnectivityNodeContainer": f"#level{level}"}
        self.add("TP", "TopologicalNode", f"node{n}", f"Town {n}", **container)

    def terminals(self, key, *buses, connected=True):
        """Joins an element to its buses. Only its last terminal may be disconnected."""
        for side, n in enumerate(buses, 1):
            terminal = f"{key}.{side}"
            self.add(
                "EQ", "Terminal", terminal, ConductingEquipment=f"#{key}", ACDCTerminal__sequenceNumber=side
            )
            self.add("TP", "Terminal", terminal, TopologicalNode=f"#node{n}")
            self.add("SSH", "Terminal", terminal, ACDCTerminal__connected=connected or side < len(buses))

    def limits(self, terminal, value, kind="CurrentLimit", season="set"):
        self.add("EQ", "OperationalLimitSet", terminal + season, Terminal=f"#{terminal}")
        for name, factor in zip(("patl", "tatl20", "tatl1"), (1, *EMERGENCY.values()), strict=True):
            links = {
                "OperationalLimit__OperationalLimitSet": f"#{terminal}{season}",
                "OperationalLimit__OperationalLimitType": f"#{self.operator}{name}",
            }
            self.add("EQ", kind, terminal + season + name, value=value * factor, **links)

    def load(self, n, power):
        self.add("EQ", "EnergyConsumer", f"load{n}")
        self.add("SSH", "EnergyConsumer", f"load{n}", p=power, q=0)
        self.terminals(f"load{n}", n)

    def generator(self, n, most):
        self.add("EQ", "GeneratingUnit", f"unit{n}", maxOperatingP=most, minOperatingP=0, initialP=50)
        kind = f"{_CIM}SynchronousMachineKind.generator"
        self.add("EQ", "SynchronousMachine", f"G{n}", RotatingMachine__GeneratingUnit=f"#unit{n}", type=kind)
        self.add("SSH", "SynchronousMachine", f"G{n}", RotatingMachine__p=-50, RotatingMachine__q=0)
        self.terminals(f"G{n}", n)

    def line(self, key, a, b, ohms, amperes, closed=True, name=None):
        self.add("EQ", "ACLineSegment", key, name, r=0, x=ohms, bch=0)
        self.terminals(key, a, b, connected=closed)
        self.limits(f"{key}.1", amperes)

    def transformer(self, a, b, high, ohms, amperes):
        key = f"T{a}-{b}"
        self.add("EQ", "PowerTransformer", key)
        self.terminals(key, a, b)
        self.limits(f"{key}.2", mva(amperes, b), "ApparentPowerLimit")
        for side, (kv, x) in enumerate([(high, ohms * (high / 220) ** 2), (220, 0)], 1):
            end = {"TransformerEnd__endNumber": side, "TransformerEnd__Terminal": f"#{key}.{side}"}
            fields = {"PowerTransformer": f"#{key}", "ratedU": kv, "r": 0, "x": x, "b": 0}
            self.add("EQ", "PowerTransformerEnd", f"{key}end{side}", **fields, **end)

    def files(self):
        """Returns the text of each profile, by the name of its file."""
        files = {}
        for kind, profile in self.PROFILES:
            owner = "boundary" if "BD" in kind else self.operator
            needs = "" if kind.startswith("EQ") else f"urn:uuid:{owner}EQ{kind[2:] if 'BD' in kind else ''}"
            needs = "urn:uuid:boundaryEQ_BD" if kind == "EQ" else needs
            files[f"{owner}_{kind}.xml"] = "\n".join([
                '<?xml version="1.0" encoding="UTF-8"?>',
                '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"',
                f' xmlns:cim="{_CIM}" xmlns:entsoe="http://entsoe.eu/CIM/SchemaExtension/3/1#"',
                ' xmlns:md="http://iec.ch/TC57/61970-552/ModelDescription/1#">',
                f'<md:FullModel rdf:about="urn:uuid:{owner}{kind}">',
                f'<md:Model.DependentOn rdf:resource="{needs}"/>' if needs else "",
                f"<md:Model.profile>http://entsoe.eu/CIM/{profile}</md:Model.profile>",
                f"<md:Model.modelingAuthoritySet>urn:{owner}</md:Model.modelingAuthoritySet>",
                "</md:FullModel>",
                *self.elements[kind],
                "</rdf:RDF>",
            ])  # fmt: skip
        return files


def cgmes():
    model = Cgmes("west")
    substations = {b: a for a, b, *_ in TRANSFORMERS}
    for n, kv in VOLTAGES.items():
        model.bus(n, kv, substations.get(n, n))
    for n, load in LOADS.items():
        model.load(n, load)
    for n, most in GENERATORS.items():
        model.generator(n, most)
    for a, b, circuit, *data in LINES:
        model.line(f"L{a}-{b}-{circuit}", a, b, *data)
    for row in TRANSFORMERS:
        model.transformer(*row)
    return model


def pandapower_net(pandapower):
    """Returns the grid as a network, in which a switch holds the open line open."""
    net = pandapower.create_empty_network()
    for n, kv in VOLTAGES.items():
        pandapower.create_bus(net, kv, name=f"Town {n}", index=n, geodata=(n, n % 2))
    for n, load in LOADS.items():
        pandapower.create_load(net, n, load / 2, scaling=2)
    for n, most in GENERATORS.items():
        if n == 1:
            pandapower.create_ext_grid(net, n, max_p_mw=most)
        else:
            pandapower.create_gen(net, n, 50, max_p_mw=most)
    for a, b, _, x, limit, closed in LINES:
        line = pandapower.create_line_from_parameters(net, a, b, 10, 0, x / 10, 0, limit / 800, df=0.8)
        pandapower.create_switch(net, b, line, "l", closed=closed)
    for a, b, high, x, limit in TRANSFORMERS:
        size, steps = mva(limit, b), (high / 380 - 1) * 100
        tap = {"tap_side": "hv", "tap_neutral": 0, "tap_step_percent": 1, "tap_changer_type": "Ratio"}
        pandapower.create_transformer_from_parameters(
            net, a, b, size, 380, 220, 0, per_unit(x, b) * size, 0, 0, tap_pos=steps, **tap
        )
    return net
