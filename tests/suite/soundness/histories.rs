//! `linearizable` against a search over all orders, on histories with operations left open.

use orcheck::Verdict;

use super::case::{Case, USUAL};
use super::for_each_seed;
use super::query::{Fairness, Query};
use crate::dice::Dice;

/// `take` can happen only while there is something to take.
const SPEC: &str = "spec S {
  val x = Ref(0)
  def read(_) = x?
  def swap(v) = x? >old> x := v >> old
  def add(v) = x := (x? + v) % 3 >> 0
  def take(_) = x? >old> Ift(old :> 0) >> x := old - 1 >> old
}\n";
const METHODS: [&str; 4] = ["read", "swap", "add", "take"];

/// The next state and the result, if the operation can take effect.
fn perform(state: usize, method: &str, argument: usize) -> Option<(usize, usize)> {
    match method {
        "read" => Some((state, state)),
        "swap" => Some((argument, state)),
        "add" => Some(((state + argument) % 3, 0)),
        _ => Some((state.checked_sub(1)?, state)),
    }
}

#[derive(Clone, Copy)]
struct Operation {
    method: &'static str,
    argument: usize,
    start: usize,
    /// When it returns, and what.
    end: Option<(usize, usize)>,
}

fn has_an_order(state: usize, left: &[Operation]) -> bool {
    let can_be_first = |at: usize| {
        let first = left[at];
        let is_overtaken = left.iter().any(|it| it.end.is_some_and(|(time, _)| time < first.start));
        let done = perform(state, first.method, first.argument).filter(|_| !is_overtaken);
        done.is_some_and(|(next, result)| {
            first.end.is_none_or(|(_, returned)| returned == result)
                && has_an_order(next, &[&left[..at], &left[at + 1..]].concat())
        })
    };
    left.iter().all(|it| it.end.is_none()) || (0..left.len()).any(can_be_first)
}

/// Each mark has a time of its own, so the operations of a node overlap as they should.
fn history(dice: &mut Dice) -> Vec<Operation> {
    let (mut all, mut state) = (Vec::<Operation>::new(), 0);
    for time in 0..3 + dice.below(9) {
        let open = Vec::from_iter((0..all.len()).filter(|&at| all[at].end.is_none()));
        if open.is_empty() || all.len() < 6 && dice.one_in(2) {
            let (method, argument) = (dice.pick(&METHODS), dice.below(3));
            all.push(Operation { method, argument, start: time, end: None });
            continue;
        }
        let operation = &mut all[dice.pick(&open)];
        let result;
        (state, result) =
            perform(state, operation.method, operation.argument).unwrap_or((state, 1));
        operation.end = Some((time, if dice.one_in(4) { dice.below(3) } else { result }));
    }
    all
}

#[test]
fn linearizable_agrees_with_a_search_over_all_orders() {
    let mut counts = [0, 0];
    for_each_seed(1, |dice| {
        for _ in 0..20 {
            let (operations, mut nodes) = (history(dice), [Vec::new(), Vec::new()]);
            for Operation { method, argument, start, end } in &operations {
                let end = end.map(|(time, result)| {
                    format!("Rwait({}) >> op.returns({result})", time - start)
                });
                let end = end.unwrap_or("stop".into());
                nodes[dice.below(2)]
                    .push(format!("Rwait({start}) >> S.{method}({argument}) >op> {end} | "));
            }
            let text = format!(
                "{SPEC}node A {{ {}stop }}\nnode B {{ {}stop }}\n",
                nodes[0].concat(),
                nodes[1].concat()
            );
            let (mut case, expected) = (Case::of_text(text), has_an_order(0, &operations));
            let found = case.ask(&Query::formula("[] linearizable(S)", Fairness::None), USUAL)?;
            if found.map(|it| it.verdict)
                != Some(if expected { Verdict::Holds } else { Verdict::Violated })
            {
                return Err(format!("{}should give {expected}", case.generated.text));
            }
            counts[usize::from(expected)] += 1;
        }
        Ok(())
    });
    println!("{} histories have no order, and {} have one", counts[0], counts[1]);
    assert!(counts[0] + counts[1] < 100 || counts[0].min(counts[1]) * 5 > counts[0].max(counts[1]));
}
