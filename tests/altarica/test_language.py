"""Tests the parsing and flattening of both AltaRica dialects."""

import pytest
from lxml import etree

import fpsearch
from fpsearch import InputError
from fpsearch.altarica.flattening import instances, type_checker
from tests.support.formats import brief

UNIT = """class Unit parameter Real rate = 1; Boolean up (init = true);
event fail (delay = exponential(rate)); transition fail: up -> up := false; end
"""
NODE = "node Unit state up : bool; init up := true; event fail; trans up |- fail -> up := false; edon\n"


@pytest.fixture
def read(load, tmp_path):
    def read(text, **options):
        fpsearch.save(model := load(text, ".alt", **options), tmp_path / "again.alt")
        assert fpsearch.load(tmp_path / "again.alt") == model
        return model

    return read


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("not m == A", True),
        ("1 + 2 * n - 4 / 2 - -1", 6),
        ("n - (1 - n) * (2 + n)", 13),
        ("#(true, n > 2, m == A) * 2", 4),
        ("min(n, 2) + max(1, n) + abs(-n) + mod(7, n) + pow(n, 2) + sqrt(n + 1) + log(exp(n))", 23),
        ("switch {case m == A: 1 case m == B: 2 default: 3}", 2),
        ("1 + (if n > 5 then 1 else if n > 2 then 2 else 3)", 3),
        ("D(n) + later + 'odd name'. in", 17),
        ("n == 3 or 1 / (n - 3) > 0", True),
    ],
)
def test_expressions(read, expression, expected):
    model = read(f"""domain D {{A, B}} operator Integer D(Integer x) 2 * x end
        block T D m (init = B); Integer n (init = 3); block 'odd name' Integer in (reset = 1); end
        observer {"Boolean" if expected is True else "Real"} o = {expression}; parameter Integer later = 10;
        end""")
    assert fpsearch.step(model)["o"] == pytest.approx(expected)


def test_structure_and_overrides(read):
    model = read(f"""{UNIT} class Pair Unit a, b (rate = 2); end class Fast extends Unit (rate = 5); end
        package P record R Boolean x, y (reset = false); end end
        block T
          block Left embeds owner.Right.p as q; Boolean sees (reset = false); assertion sees := q.a.up; end
          block Right Pair p (a.rate = 2 * r, b.up.init = false); parameter Real r = 3; Fast f; end
          clones Right as Copy (r = 10, f.fail.hidden = true);
          P.R one, two; assertion one.x := true; two := one;
        end""")
    rates = {event.name: event.delay.arguments[0] for event in model.events}
    assert rates == {
        "Right.p.a.fail": 6,
        "Right.p.b.fail": 2,
        "Right.f.fail": 5,
        "Copy.p.a.fail": 20,
        "Copy.p.b.fail": 2,
    }
    stepper = fpsearch.step(model, "Right.p.a.fail")
    assert [stepper[name] for name in ("Left.sees", "Copy.p.b.up", "two.x", "two.y")] == [
        False,
        False,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("text", "alone", "after_a"),
    [
        (UNIT + "block T Unit a, b; event e; transition e: !a.fail & !b.fail; end", True, False),
        (UNIT + "block T Unit a, b; event e; transition e: ?a.fail & ?b.fail; end", True, True),
        (
            UNIT + "block T Unit a, b; event e; transition e: !a.fail & ?b.fail; hide a.fail; end",
            False,
            False,
        ),
        (
            UNIT + "block T Unit a, b; event e; transition e: !a.fail & !b.fail | !b.fail & ?a.fail; end",
            True,
            True,
        ),
        (NODE + "node T sub a, b : Unit; event e; sync <e, a.fail, b.fail>; edon", False, False),
        (NODE + "node T sub a, b : Unit; event e; sync <e | a.fail | b.fail>; edon", False, True),
        (
            NODE + "node T sub a, b : Unit; event e; trans true |- e -> ; sync <e ? a.fail ? b.fail>; edon",
            True,
            True,
        ),
    ],
    ids=lambda value: str(value)[-45:],
)
def test_synchronisations(read, text, alone, after_a):
    assert ("a.fail" in fpsearch.step(model := read(text)).enabled) == alone
    assert fpsearch.step(model, "e").variables == {"a.up": False, "b.up": False}
    broken = text.replace("Unit a, b;", "Unit a (up.init = false), b;").replace(
        ": Unit;", ": Unit; init a.up := false;"
    )
    assert ("e" in fpsearch.step(read(broken)).enabled) == after_a


def test_data_flow(read, caplog):
    model = read("""domain Level = [0, 2]; const top = 2;
        link Bus flow go, ack : bool; inverse ack; knil
        func Twice flow Twice : int : out; x : int : in; assert Twice = 2 * x; cnuf
        node Tank flow bus : Bus : in; state n : Level; s : {low, high}; init n := 0, s := low; event fill;
          trans bus^go & n < top |- fill -> n := n + 1, s := case {n = 1 : high, else low};
          assert bus^ack = (s = high); extern law <event fill>= exp(0.5); remark x; edon
        node T flow bus : Bus : out; sub Tank : Tank; init Tank.n := 1; assert bus^go = true; Tank.bus = bus;
          extern predicate full = <term(bus^ack and Twice(Tank.n) = 4)>; edon""")
    assert list(fpsearch.sequences(model)) == [("Tank.fill",)]
    assert "'remark' is skipped" in caplog.text


def test_several_files(write):
    write("unit.alt", UNIT)
    path = write("model.alt", 'include "unit.alt"; block T Unit u; Other o; end')
    other = write("other.alt", "class Other Unit u; end block Spare end")
    assert [event.name for event in fpsearch.load(path, also=other, main="T").events] == [
        "u.fail",
        "o.u.fail",
    ]
    with pytest.raises(InputError, match="--main: 'T', 'Spare'"):
        fpsearch.load(path, also=other)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("block T\n Boolean a (init = true)\n Boolean b (init = ); end", r":2:25: expected ';'.*\n.*\n +\^"),
        (
            "block T Boolean a (init = 1);\n Integer b (reset = c); end",
            r"(?s):1:27: expected a Boolean.*:2:21: unknown name",
        ),
        ("block T Boolean a (init = ;\n Boolean b (init = true; end", r"(?s):1:27: .*:2:24: expected '\)'"),
        ("block T Boolean a; end", "either init, for a state, or reset"),
        ("block T Boolean a (init = true); assertion a := false; end", "only a transition can assign"),
        (
            "domain D {A} domain E {B} block T D d (init = B); end",
            "expected the symbol A, but this is the symbol B",
        ),
        ("block T event e (dealy = 1); end", "did you mean 'delay'"),
        ("block T event e (delay = exponential(-1)); end", "a rate of at least 0"),
        (UNIT + "block T Unit u (rat = 1); end", "did you mean 'rate'"),
        ("class A B b; end class B A a; end block T A a; end", "cannot hold itself: A > B > A"),
        ("block T parameter Real a = b; parameter Real b = a; end", "in a circle"),
        ("operator Real f(Real x) f(x) end block T observer Real o = f(1); end", "calls itself"),
        ("block T event e; transition e: !e; end", "holds itself"),
        ("block T observer Real o = " + "(" * 999, "nested deeper"),
        ("block T " * 999, "nested deeper"),
        (UNIT + "block T Unit u (rate = 1, rate = 2); end", "'rate' is given twice"),
        ("node T event e; extern law <event e> = Dirac(1); law <event e> = Dirac(2); edon", "given twice"),
        (UNIT + "block T Unit u; event e; transition e: !u.fail -> skip; end", "has no guard or action"),
        ("block T /* end", "never closed"),
        ("node T flow a, b : bool; assert a => b; edon", "ARC"),
        ('include "../other.alt";', "not under the model's own folder"),
        ("// nothing", "no block"),
    ],
    ids=brief,
)
def test_refusals(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text, ".alt")


def test_bombs_are_refused(load, monkeypatch):
    monkeypatch.setattr(instances, "MAX_CLAUSES", 5000)
    monkeypatch.setattr(type_checker, "MAX_TERMS", 5000)
    classes = "".join(f"class C{n} C{n + 1} a, b; end " for n in range(60)) + "class C60 end"
    calls = (
        "operator Real f(Real x) x + x end block T Real v (init = 1); observer Real o = "
        + "f(" * 60
        + "v"
        + ")" * 60
    )
    for text in classes, calls + "; end":
        with pytest.raises(InputError, match="limit of 5,000"):
            load(text, ".alt")


@pytest.mark.parametrize(
    ("moves", "repairs"),
    [
        ({"fail": "AB", "fix": "BA"}, ("fix",)),
        ({"wear": "AB", "fail": "AC", "worsen": "BC", "fix": "CA"}, ("fix",)),
        ({"open": "AB", "failsShut": "BA", "shut": "BA"}, ("shut",)),
        ({"wear": "AB", "worsen": "BC", "patch": "CB"}, ("patch",)),
        ({"rest": "AB", "fail": "AC", "repair": "CB"}, ("repair",)),
    ],
)
def test_which_events_are_repairs(tmp_path, moves, repairs):
    transitions = [(name, f"s == {old}", f"s := {new}") for name, (old, new) in moves.items()]
    model = fpsearch.build_gts(
        domains={"D": "ABC"}, states={"s": "A"}, events=dict.fromkeys(moves), transitions=transitions
    )
    assert model.repairs == repairs
    fpsearch.save(model, path := tmp_path / "model.alt")
    fpsearch.convert(path, tmp_path / "other.alt", repairs="*", no_repairs=repairs)
    assert set(fpsearch.load(tmp_path / "other.alt").repairs) == moves.keys() - set(repairs)


def test_the_official_compiler_flattens_alike(outside_models):
    """The compiler's output, written back as text, must give the same states and moves."""
    root = etree.parse(outside_models / "altarica3/ShareComponentModel.gts")

    def text(element):
        if element.tag == "assignment":
            return " := ".join(map(text, element))
        return (
            f"({f' {element.tag} '.join(map(text, element))})"
            if len(element)
            else element.get("name") or element.get("value")
        )

    def variables(key):
        found = root.xpath(f"//define-variable[attribute/@name='{key}']")
        return {variable.get("name"): text(variable[0][0]) == "true" for variable in found}

    official = fpsearch.build_gts(
        states=variables("init"),
        flows=variables("reset"),
        events=dict.fromkeys(root.xpath("//define-event/@name")),
        transitions=[tuple(map(text, transition)) for transition in root.iter("transition")],
        assertions=map(text, root.find(".//assertion")),
    )
    ours = fpsearch.load(outside_models / "altarica3/ShareComponentModel.alt")
    assert (set(ours.variables), len(ours.transitions)) == (
        set(official.variables),
        len(official.transitions),
    )
    for fired in (runs := [()]):
        one, other = (fpsearch.step(model, fired) for model in (ours, official))
        assert (one.variables, set(one.enabled)) == (other.variables, set(other.enabled))
        runs += [(*fired, event) for event in one.enabled]
    assert len(runs) == 16
