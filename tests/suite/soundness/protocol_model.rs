//! Tiny random protocols. Each race in one shows in a value, and a search of it never stops at a limit.

use super::model::Generated;
use crate::dice::Dice;

/// Each site keeps its last two arguments, and answers with what it had before.
const KEEP: &str = "x? >old> x := old % 10 * 10 + v >> old";

const RELAYS: &[&str] = &[
    "S1.a(v) ; 9",
    "(Send(S1.a, 1) | Send(S1.a, 2)) >> stop ; 0",
    "Send(S1.a, 1) >> x := 1 >> Send(S1.a, 2) >> 0",
    "Rwait(1) >> x?",
];

const STEPS: &[&str] = &[
    "(@ ; 9)",
    "(@ ; 9)",
    "Send(#) >> 0",
    "Let(@ | Rwait(2) >> 8)",
    "((Send(S1.a, 1) | Send(S1.a, 2)) >> stop ; 0)",
    "Let((@ ; 9) | (S1.a(2) >> 7))",
    "x := 1 >> 0",
    "Rwait(1) >> 0",
    "Rwait(3) >> 0",
    "R.read() >op> op.returns(0)",
    "R.write(1) >op> op.returns(signal) >> 0",
];

/// `settings` are more of those of the network.
pub fn generate(dice: &mut Dice, settings: &str) -> Generated {
    let delays = dice.pick(&["[1]", "[0]", "[1, 3]", "[0, 1]", "[0, 2]"]);
    let mut text = format!(
        "network {{ delays = {delays}, refusals = {}, faults = 1, {settings} }}
spec R {{ val x = Ref(0) def read() = x? def write(v) = x := v }}
site S0 {{ {}val x = Ref(0) def a(v) = {KEEP} # def b(v) = {} }}
site S1 {{ val x = Ref(0) def a(v) = {KEEP} }}\n",
        dice.one_in(4),
        dice.pick(&["", "durable "]),
        dice.pick(RELAYS),
    );
    for node in 0..2 {
        let steps = Vec::from_iter((0..1 + dice.below(2)).map(|_| {
            let (method, v) = (dice.pick(&["S0.a", "S0.a", "S0.b", "S1.a"]), node + 1);
            let step = dice.pick(STEPS).replace('@', &format!("{method}({v})"));
            step.replace('#', &format!("{method}, {v}"))
        }));
        let beside = dice.pick(&["", "", "", "", "", "", " | x := 1 >> stop", " | spin()"]);
        text += &format!(
            "node N{node} {{ val x = Ref(0) def spin() = x? >> spin() # {} >v> v + {}{beside} }}\n",
            steps.join(" >> "),
            100 * node
        );
    }
    text += "prop at(place, v) = place.x? = v\n";
    let mut props = Vec::from_iter(
        [
            "halted",
            "deadlock",
            "commError",
            "~linearizable(R)",
            "crashed",
            "down(S0)",
            "down(N0)",
            "at(N0, 1)",
        ]
        .map(String::from),
    );
    props.extend([0, 1, 2, 7, 8, 9, 101, 109].map(|v| format!("published({v})")));
    props.extend(
        [1, 11, 12, 21]
            .into_iter()
            .flat_map(|v| ["S0", "S1"].map(|site| format!("at({site}, {v})"))),
    );
    Generated { text, props, has_ranges: true, ..Generated::default() }
}
