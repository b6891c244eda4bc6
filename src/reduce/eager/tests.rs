//! The table of conflicts, against really running each pair of calls in both orders.

use std::sync::Arc;

use crate::budget::Budget;
use crate::compile::{self, Prelude};
use crate::library::Access;
use crate::reduce::conflict::{access_now, conflict};
use crate::rewrite::canon::{self, Canonical};
use crate::rewrite::inspect::Action;
use crate::rewrite::{self, Context, Image, Machine, Place, PlaceId};
use crate::syntax::ast::PlaceKind;
use crate::syntax::{self, Sources};
use crate::value::Value;

const CHANNEL: &str = "put(1) put(2) get() getD() getAll() close() closeD() isClosed()";
const BOUNDED: &str = "putD(3) getOpen() getBound()";
const REF: &str = "read() readD() write(1) write(2)";
const COLLECTION: &str = "size() isEmpty() contains(1) toList() clear() remove(1)";
const MAP: &str = "get(1) getOrDefault(1,0) containsKey(1) containsValue(2) keySet() values() \
                   entrySet() put(1,2) putIfAbsent(1,3) replace(1,4)";
const SET: &str = "containsAll([1]) toArray() add(1) addAll([2]) removeAll([1]) retainAll([1])";
const LIST: &str = "get(0) getFirst() getLast() element() indexOf(1) lastIndexOf(1) peek() \
                    peekFirst() peekLast() addFirst(2) addLast(3) push(4) set(0,5) offer(6) \
                    offerFirst(7) offerLast(8) removeFirst() removeLast() pop() poll() pollFirst() pollLast()";

/// Each kind of site, its calls, and how many of them may come before a pair.
const SITES: &[(&str, &[&str], usize)] = &[
    ("Ref()", &[REF], 2),
    ("Array(1)(0)", &[REF], 1),
    ("Dictionary().key", &[REF], 1),
    ("Cell()", &[REF], 2),
    ("Semaphore(0)", &["acquire() acquireD() release() snoop() snoopD()"], 3),
    ("Counter(1)", &["inc() dec() onZero() value()"], 3),
    ("Channel()", &[CHANNEL], 3),
    ("BoundedChannel(0)", &[CHANNEL, BOUNDED], 2),
    ("BoundedChannel(1)", &[CHANNEL, BOUNDED], 3),
    ("Map()", &[COLLECTION, MAP], 1),
    ("Set()", &[COLLECTION, SET], 1),
    ("List()", &[COLLECTION, SET, LIST], 1),
];

/// A site with a method for each call, which keeps the call's result, and one that kills the caller.
fn image(site: &str, calls: &[&str]) -> Image {
    let methods = calls.iter().enumerate().map(|(at, call)| {
        format!("def m{at}(who) = kill? >k> Let((o.{call} ; \"halted\") | k.read() >> \"killed\") >x> keep(who, x)\n")
    });
    let text = format!(
        "import class Map = \"java.util.HashMap\"  import class Set = \"java.util.HashSet\"
         import class List = \"java.util.LinkedList\"
         site S {{ val o = {site}  val kill = Ref(Cell())  val never = Cell()
           def killAll(_) = kill? >old> (kill := Cell()) >> old.write(signal)
           def keep(who, x) = never.read() >> (who, x)
           {} }}\nstop",
        methods.collect::<String>()
    );
    let mut sources = Sources::default();
    let (_, file) = syntax::load(&mut sources, "", text.as_bytes(), None, &mut Vec::new()).unwrap();
    let program = compile::compile(&file, &Prelude::new(&mut sources), None).unwrap();
    let mut image = Image::new(Arc::new(program), rewrite::TimerRule::Exact, |_| Value::Signal);
    let (kind, declaration) = (PlaceKind::Site, Some(0));
    image.add(Place {
        label: "S".into(),
        kind,
        declaration,
        inputs: Vec::new(),
        refuses: false,
        fallible: false,
    });
    image
}

/// Calls a method, and gives how it has touched `o`: `None` if that was no action.
fn call(machine: &mut Machine, method: &str, who: i64) -> Option<Access> {
    let slot = machine.context.image.code_of(PlaceId(0)).method(method).unwrap();
    let site = machine.context.image.code_of(PlaceId(0));
    rewrite::serve(machine, site, None, slot, vec![Value::Int(who)]).unwrap();
    let mut touched = Vec::new();
    while let Some(&choice) = rewrite::choices(machine).first() {
        if let Some(Action::Local { object, method, args, access }) = choice.action(machine) {
            touched.push(access_now(machine.state(), *object, method, args, *access));
        }
        rewrite::perform(machine, choice, 0).unwrap();
    }
    // The first is the read of `kill`.
    touched.get(1).copied()
}

fn load<'a>(context: Context<'a>, form: &[u8]) -> Machine<'a> {
    let mut machine = Machine::new(context);
    rewrite::load(&mut machine, form, &[]).unwrap();
    machine
}

fn form(machine: &Machine) -> Canonical {
    canon::form(machine).unwrap()
}

/// The same state with every caller that waits at the site killed.
fn with_waiters_killed(machine: &Machine) -> Canonical {
    let mut machine = load(machine.context, &form(machine));
    call(&mut machine, "killAll", 0);
    form(&machine)
}

#[test]
fn calls_that_are_taken_to_commute_do() {
    let budget = Budget::default();
    for &(site, groups, depth) in SITES {
        let calls = Vec::from_iter(groups.iter().flat_map(|group| group.split_whitespace()));
        let image = image(site, &calls);
        let start = rewrite::start(Context::new(&image, &budget), PlaceId(0)).unwrap();
        let mut states = vec![(form(&start), String::new())];
        let (mut done, mut commuting) = (0, 0);
        for _ in 0..depth {
            for (state, history) in
                states.split_at(std::mem::replace(&mut done, states.len())).1.to_vec()
            {
                for (method, name) in calls.iter().enumerate() {
                    let mut machine = load(start.context, &state);
                    call(&mut machine, &format!("m{method}"), 0);
                    let next = [(form(&machine), ""), (with_waiters_killed(&machine), " kill")];
                    for (state, how) in next {
                        if states.iter().all(|(known, _)| *known != state) {
                            states.push((state, format!("{history} {name}{how}")));
                        }
                    }
                }
            }
        }
        for (state, history) in &states {
            for (a, b) in (0..calls.len()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                let run = |order: [(usize, i64); 2]| {
                    let mut machine = load(start.context, state);
                    let [first, second] =
                        order.map(|(method, who)| call(&mut machine, &format!("m{method}"), who));
                    let conflict = first.zip(second).is_some_and(|(a, b)| conflict(a, b));
                    (conflict, form(&machine))
                };
                let (one, other) = (run([(a, 1), (b, 2)]), run([(b, 2), (a, 1)]));
                // The race detector sees one order only, so each must raise the alarm by itself.
                let seen = one.0 && other.0;
                assert!(
                    seen || one.1 == other.1,
                    "{site} after{history}: {} and {}",
                    calls[a],
                    calls[b]
                );
                commuting += usize::from(!seen);
            }
        }
        assert!(commuting > 0, "{site}");
    }
}
