//! Each reduction has a switch of its own. With any one off, the others must still give the answers
//! of the unreduced search, so none may lean on another without saying so.

use orcheck::Reduction;

use super::case::{MOST_STATES, REFERENCE, USUAL, Way, is_too_large};
use super::query::{self, Kind};
use super::{for_each_case, for_each_seed, model};
use crate::cases::outcomes;
use crate::support::flags_without;

#[test]
fn no_reduction_that_is_off_by_itself_changes_an_answer() {
    let (mut models, mut compared) = (0, 0);
    for_each_case(2, |case, dice| {
        let props = [(); 2].map(|()| dice.pick(&case.generated.props));
        let state = query::state(dice, &props);
        let mut queries = vec![
            case.plain(Kind::Earliest, format!("earliest {state}")),
            case.plain(Kind::Latest, format!("latest {state}")),
        ];
        queries.extend((0..3).map(|_| query::generate(dice, &case.generated)));
        for query in &queries {
            let Some(full) = case.ask(query, REFERENCE)? else { continue };
            // Some reductions set in only past a threshold.
            let tiny = dice.one_in(2);
            for &reduction in Reduction::all() {
                case.compare_with(query, &full, Way { without: Some(reduction), tiny, ..USUAL })?;
            }
        }
        (models, compared) = (models + 1, compared + case.compared);
        Ok(())
    });
    println!("{compared} answers compared on {models} models");
    assert!(models < 50 || compared > 3 * models * Reduction::all().len());
}

#[test]
fn no_reduction_that_is_off_by_itself_changes_the_outcomes() {
    let (mut models, mut compared, mut racy) = (0, 0, 0);
    for_each_seed(2, |dice| {
        models += 1;
        let text = model::generate(dice).text;
        let (bound, tiny) = (dice.pick(&["0", "2", "4", "4"]), dice.one_in(2));
        let ask = |most_states: u64, flags: &[&str]| {
            let limits = ["--within", bound, "--max-states", &most_states.to_string()];
            match outcomes(&text, &[&limits, flags].concat()) {
                Err(why) if is_too_large(why.trim_end()) => Ok(None),
                found => found.map(Some).map_err(|why| format!("{text}with {flags:?}: {why}")),
            }
        };
        let Some(expected) = ask(MOST_STATES, &["--no-reduce"])? else { return Ok(()) };
        racy += usize::from(expected.len() > 1);
        let each_off = Reduction::all().iter().map(|&reduction| flags_without(reduction, tiny));
        for flags in each_off.chain([Vec::new()]) {
            let flags = Vec::from_iter(flags.iter().map(String::as_str));
            // Tiny thresholds store more states.
            let Some(found) = ask(10 * MOST_STATES, &flags)? else { continue };
            compared += 1;
            if found != expected {
                return Err(format!(
                    "{text}within {bound}, gives {found:?} with {flags:?}, not {expected:?}"
                ));
            }
        }
        Ok(())
    });
    println!("{compared} sets of outcomes compared on {models} models, {racy} with several");
    assert!(models < 50 || compared * 2 > models * Reduction::all().len() && racy * 4 > models);
}
