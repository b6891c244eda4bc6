//! Pairs of models that say the same in different ways, and so must get the same answers. One of a
//! pair needs the part of the engine that is tested and the other does not. That catches a fault
//! which the search has with and without reduction.

use std::collections::BTreeSet;

use orcheck::Verdict;

use super::case::{Case, USUAL, Way, expect};
use super::for_each_seed;
use super::query::{FAIRNESS, Fairness, Query};
use crate::cases::outcomes;
use crate::dice::Dice;
use crate::generated::Agreement;

const DEFS: &str = "\
def count(n) = if n = 0 then 1 else count(n - 1)
def spin() = signal >> spin()
def flip(r) = r := 1 >> r := 0 >> flip(r)
def await(r) = if r? = 0 then await(r) else 1
def gamble() = if Random(2) = 0 then gamble() else 1
";

/// Any of `leaves`, joined by the combinators.
fn expression(dice: &mut Dice, leaves: &[&str], depth: usize) -> String {
    if depth == 0 {
        return format!("({})", dice.pick(leaves));
    }
    let other = dice.below(depth);
    let (f, g) = (expression(dice, leaves, depth - 1), expression(dice, leaves, other));
    let (f, g) = if dice.one_in(2) { (f, g) } else { (g, f) };
    match dice.below(9) {
        0 | 1 => format!("({f} >> {g})"),
        2 | 3 => format!("({f} | {g})"),
        4 => format!("Let({f} | {g})"),
        5 => format!("({f} >> stop | {g})"),
        6 => format!("({f} >> stop ; {g})"),
        7 => format!("(({f}, {g}) >(a, b)> (a + b) % 3)"),
        _ => format!("({f} >v> (if v = 0 then v else {g}))"),
    }
}

/// Both models give each pair of queries the same verdict, and their traces replay.
fn same_verdicts(texts: [String; 2], queries: &[[Query; 2]], way: Way) -> Agreement {
    let shown = texts.join("\n--- against\n");
    let [mut a, mut b] = texts.map(Case::of_text);
    let mut compare = || {
        for [for_a, for_b] in queries {
            if let (Some(one), Some(other)) = (a.ask(for_a, way)?, b.ask(for_b, way)?) {
                expect(one.verdict == other.verdict, &one, &other)?;
            }
        }
        a.replay().and(b.replay())
    };
    compare().map_err(|why| format!("{shown}\n{why}"))
}

fn both(text: String, fairness: Fairness) -> [Query; 2] {
    [(); 2].map(|()| Query::formula(text.clone(), fairness))
}

fn any_way(dice: &mut Dice) -> Way {
    Way { reduce: !dice.one_in(4), tiny: dice.one_in(3), ..USUAL }
}

/// A node shows each of its steps, so it has its endless runs without any work on our part.
#[test]
fn a_site_has_the_ways_of_running_that_a_node_has() {
    const LEAVES: &[&str] = &[
        "0",
        "1",
        "2",
        "Random(2)",
        "x := 1 >> 1",
        "x := 0 >> 0",
        "x?",
        "count(2)",
        "spin()",
        "flip(x)",
        "await(x)",
        "await(x)",
        "gamble()",
        "gamble()",
        "Random(2) >> stop",
    ];
    for_each_seed(1, |dice| {
        let depth = 1 + dice.below(2);
        let body = expression(dice, LEAVES, depth);
        let rest = "node Later { Rwait(1) >> \"later\" }\nprop set = S.x? = 1\n";
        let texts = [
            format!(
                "{DEFS}site S {{ val x = Ref(0)  def m() = {body} }}\nnode N {{ S.m() }}\n{rest}"
            ),
            format!("{DEFS}node S {{ val x = Ref(0) # MakeSite(lambda() = {body})() }}\n{rest}"),
        ];
        let mut queries =
            Vec::from_iter((0..3).map(|v| both(format!("[] ~published({v})"), Fairness::None)));
        for fairness in FAIRNESS {
            let formulas = [
                "<> published(\"later\")",
                "[] (published(\"later\") -> set)",
                "<> [] set",
                "<> [] ~set",
            ];
            queries.extend(formulas.map(|text| both(text.into(), fairness)));
        }
        queries.push(both(
            "<> (published(0) \\/ published(1) \\/ published(2))".into(),
            Fairness::Weak,
        ));
        same_verdicts(texts, &queries, any_way(dice))
    });
}

/// Threads that each have their own copy of the code are told apart by that alone, and so are those
/// that each have their own node.
#[test]
fn threads_at_the_same_code_count_as_if_each_had_its_own() {
    const STEPS: &[&str] = &[
        "mine := 1",
        "mine := 0",
        "mine := 1 - mine?",
        "shared := 1",
        "shared?",
        "Rwait(0)",
        "if Random(2) = 0 then signal else mine := 1 - mine?",
        "Vclock(IntegerTimeOrder) >> Vawait(2)",
        "Ift(Random(2) = 0) ; mine := 1 - mine?",
        "if shared? = 0 then signal else mine := 1",
        "Vclock(IntegerTimeOrder) >> Vawait(1)",
        "lock.acquire() >> lock.release()",
        "Echo.back(0)",
        "Let(Echo.back(1) >> mine := 1 - mine? | Rwait(0))",
    ];
    for_each_seed(1, |dice| {
        let steps =
            Vec::from_iter((0..1 + dice.below(3)).map(|_| format!("({})", dice.pick(STEPS))));
        // Without a step that a prop sees, every answer would be the same.
        let steps =
            [steps, Vec::from_iter(dice.one_in(2).then(|| "(mine := 1 - mine?)".into()))].concat();
        let def =
            |name: &str| format!("def {name}(mine) = {} >> {name}(mine)\n", steps.join(" >> "));
        let network = dice.pick(&["", "", "network { refusals = true, faults = 1 }\n"]);
        // A `Ref` that only another one holds has no lasting name, which strong fairness would need.
        let hidden = dice.one_in(3);
        let (made, read) = if hidden { ("Ref(Ref(0))", "?") } else { ("Ref(0)", "") };
        let model = |defs: String, second: &str| {
            format!(
                "{network}site Echo {{ def back(v) = v }}\nval a = {made}\nval b = {made}\n\
                 val shared = Ref(0)\nval lock = Semaphore(1)\n{defs}\
                 prop a = (a{read})? = 1\nprop b = (b{read})? = 1 #\n\
                 (a{read}, b{read}) >(a, b)> (work(a) | {second}(b))\n"
            )
        };
        let alone = steps
            .iter()
            .all(|step| ["shared", "lock.", "Echo"].iter().all(|it| !step.contains(it)));
        let in_nodes = format!(
            "{}node N(i in [0, 1]) {{ val r = Ref(0) # work(r) }}\nprop a = N(0).r? = 1\nprop b = N(1).r? = 1\n",
            def("work")
        );
        let twin = if alone { in_nodes } else { model(def("work") + &def("copy"), "copy") };
        let texts = [model(def("work"), "work"), twin];
        let formulas =
            ["<> a", "[] <> b", "[] <> a /\\ [] <> ~a", "<> [] ~b", "[] <> a <-> [] <> b"];
        let kinds = &FAIRNESS[1..if hidden { 2 } else { 3 }];
        let queries = kinds.iter().flat_map(|&it| formulas.map(|text| both(text.into(), it)));
        same_verdicts(texts, &Vec::from_iter(queries), any_way(dice))
    });
}

const PRIVATE: &[&str] = &[
    "0",
    "1",
    "2",
    "r := 1 >> 1",
    "r := 2 >> 0",
    "r?",
    "r?",
    "count(3)",
    "c.put(1) >> 0",
    "c.put(2) >> 0",
    "c.getD() ; 0",
    "MakeSite(count)(2)",
    "{. a = MakeSite(count)(1) .} >it> it.a",
    "fillArray(Array(3), lambda(i) = i)(2)?",
    "max(r?, c.getD())",
    "(r? + (r := 1 >> 1) + Ref(0)?) % 3",
    "withLock(Semaphore(1), lambda() = r?)",
    "Vclock(IntegerTimeOrder) >> Vawait(1) >> r?",
];

/// What a `val` can be at the start is what its expression can publish.
#[test]
fn start_up_binds_a_private_val_in_every_way() {
    for_each_seed(1, |dice| {
        let depth = dice.below(3);
        let value = format!("(Ref(0), Channel()) >(r, c)> {}", expression(dice, PRIVATE, depth));
        let results = outcomes(&format!("{DEFS}Let({value})"), &[])?;
        let results: BTreeSet<String> =
            results.into_iter().map(|(lines, _)| lines.concat()).collect();
        let (place, pattern) = (dice.pick(&["node", "site"]), dice.pick(&["v", "v", "(v, _)"]));
        let value = if pattern == "v" { value } else { format!("({value}, 0)") };
        let text = format!(
            "{DEFS}{place} P {{ val {pattern} = {value} # stop }}\nprop is(k) = P.v = k\nstop\n"
        );
        let (mut case, way) = (Case::of_text(text.clone()), any_way(dice));
        let mut holds = |formula: String| {
            let result = case.ask(&Query::formula(formula, Fairness::None), way)?;
            Ok::<_, String>(result.is_some_and(|result| result.verdict == Verdict::Holds))
        };
        let mut found = BTreeSet::new();
        for k in 0..3 {
            found.extend((!holds(format!("~is({k})"))?).then(|| k.to_string()));
        }
        found.extend((!holds("is(0) \\/ is(1) \\/ is(2)".into())?).then(String::new));
        case.replay()?;
        (found == results)
            .then_some(())
            .ok_or(format!("{text}starts with {found:?}, not {results:?}"))
    });
}

/// There is start-up only for a `val` that a prop reads.
#[test]
fn start_up_loses_no_run() {
    for_each_seed(1, |dice| {
        let leaves = [
            &PRIVATE[..11],
            &["Random(2)", "Rwait(0) >> 2", "await(r)", "Ref(0) >s> (s := 1 >> 0 | s?)"],
            &["(Ref(1)? + c.getD()) % 3", "(Ref(1)? * r?) ; 2", "(Ref(1)?, r?) >> r := 1 >> 0"],
        ]
        .concat();
        let [value, goal] = [2, 1].map(|depth| expression(dice, &leaves, depth));
        let text = format!(
            "{DEFS}val r = Ref(0)\nval c = Channel()\nval v = {value} #\nprop zero = r? = 0\nprop is(k) = v = k #\n\
             (v, {}) >(v, w)> v * 3 + w\n",
            dice.pick(&[&goal, "0", "r?"])
        );
        let pair = |n: usize| {
            let seen = format!("[] ~(published({n}) /\\ is({}))", n / 3);
            [seen, format!("[] ~published({n})")].map(|text| Query::formula(text, Fairness::None))
        };
        let others = ["<> (halted \\/ deadlock@)", "[] (~zero@)", "<> (zero@)"].map(|text| {
            [" \\/ is(9)", ""].map(|seen| Query::formula(text.replace('@', seen), Fairness::None))
        });
        let queries = (0..9).map(pair).chain(others);
        same_verdicts([text.clone(), text], &Vec::from_iter(queries), any_way(dice))
    });
}

/// Real time passes only when nothing else can happen, be it a kill or a long computation.
#[test]
fn a_virtual_clock_orders_what_a_real_one_does() {
    const LEAVES: &[&str] = &[
        "at(1) >> 0",
        "at(2) >> 1",
        "at(3) >> 2",
        "at(2) >> r := 1 >> 0",
        "at(3) >> r?",
        "outer >> at(1) >> 1",
        "count(3) >> at(2) >> 2",
    ];
    for_each_seed(1, |dice| {
        let depth = 1 + dice.below(2);
        let body = expression(dice, LEAVES, depth);
        let outer = dice.pick(&[
            "count(4)",
            "MakeSite(count)(3)",
            "MakeSite(count)(1) >> MakeSite(count)(2)",
        ]);
        let around = dice.pick(&["Let(@)", "MakeSite(lambda() = @)()", "Let(@ >v> count(2) >> v)"]);
        let program = |at: &str, start: &str| {
            let goal = around.replace('@', &format!("({start}{body})"));
            format!("{DEFS}def at(t) = {at}\nval r = Ref(0)\nval outer = {outer} #\n{goal}\n")
        };
        let by_clock = program("Vawait(t)", "Vclock(IntegerTimeOrder) >> ");
        let by_timer = program("if t = Rtime() then signal else Rwait(t - Rtime())", "");
        let expected = outcomes(&by_timer, &["--no-reduce"])?;
        for flags in [&[][..], &["--tiny-thresholds"], &["--tiny-thresholds", "--no-reduce"]] {
            let found = outcomes(&by_clock, flags)?;
            if found != expected {
                return Err(format!("{by_clock}gives {found:?} with {flags:?}, not {expected:?}"));
            }
        }
        Ok(())
    });
}

/// Steps with one text can be taken in several orders, of which only some show the verdict.
#[test]
fn a_trace_replays_although_its_steps_all_say_the_same() {
    for_each_seed(4, |dice| {
        let threads = Vec::from_iter(
            (0..2 + dice.below(2)).map(|i| format!("set(index(rs, {i}), {})", 1 + dice.below(2))),
        );
        let mut case = Case::of_text(format!(
            "val rs = [Ref(false), Ref(false), Ref(false)]
             def set(r, n) = if n = 0 then stop else r := true >> set(r, n - 1)
             prop on(i) = index(rs, i)? #
             {}",
            threads.join(" | ")
        ));
        for _ in 0..6 {
            let (a, b) = (dice.below(3), dice.below(3));
            let form = dice.pick(&[
                "<> (on(A) /\\ ~on(B))",
                "~on(A) U on(B)",
                "<> (on(A) <-> ~on(B)) -> [] ~on(2)",
            ]);
            let text = form.replace('A', &a.to_string()).replace('B', &b.to_string());
            case.ask(&Query::formula(text, Fairness::None), any_way(dice))?;
        }
        case.replay().map_err(|why| case.generated.text + &why)
    });
}

/// With tiny thresholds, `work()` takes several slices in one model and none in the other.
#[test]
fn the_length_of_a_computation_changes_no_answer() {
    const LEAVES: &[&str] = &[
        "r := 1 >> work()",
        "r := 0 >> work()",
        "work()",
        "r?",
        "Rwait(1) >> work()",
        "Random(2)",
    ];
    for_each_seed(2, |dice| {
        let [value, goal] = [1, 0].map(|depth| expression(dice, LEAVES, depth));
        let texts = ["1", "count(6)"].map(|work| {
            format!("{DEFS}def work() = {work}\nval r = Ref(0)\nval v = {value} #\nprop set = r? = 1\nprop bound = v >= 0 #\n{goal} >> stop\n")
        });
        let formulas = [
            "[] (set -> bound)",
            "[] (set -> halted)",
            "~set W bound",
            "<> (bound /\\ ~set)",
            "[] (bound -> halted)",
        ];
        let queries = formulas.map(|text| both(text.into(), Fairness::None));
        same_verdicts(texts, &queries, Way { tiny: true, ..any_way(dice) })
    });
}
