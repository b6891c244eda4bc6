//! Ranges are answered three ways that share less and less: by zones, on the grid, and by a twin with
//! finite sets of delays, which has no clocks at all.

use orcheck::{Reduction, Verdict};

use super::case::{Case, REFERENCE, USUAL, Way, expect};
use super::query::{self, Fairness, Kind, Query};
use super::{for_each_model, timed_model};
use crate::dice::Dice;
use crate::generated::Agreement;

/// One of each kind that has a search of its own, and some at random.
fn queries(case: &Case, dice: &mut Dice) -> Vec<Query> {
    let props = [(); 2].map(|()| dice.pick(&case.generated.props));
    let (p, q, limit) = (query::state(dice, &props), query::state(dice, &props), dice.below(7));
    let mut queries = vec![
        case.plain(Kind::Earliest, format!("earliest {p}")),
        case.plain(Kind::Latest, format!("latest {}", props[0])),
        case.plain(Kind::Formula, format!("[] ({p} -> <>[<= {limit}] {q})")),
        case.plain(Kind::Formula, format!("{} {q}", dice.pick(&["[] <>", "<> []", "<>"]))),
    ];
    queries.extend((0..4).map(|_| query::generate(dice, &case.generated)));
    queries
}

pub fn against_the_grid(case: &mut Case, dice: &mut Dice) -> Agreement {
    for query in queries(case, dice) {
        let Some(reference) = case.ask(&query, REFERENCE)? else { continue };
        let other = dice.pick(&[
            Way { grid: true, ..USUAL },
            Way { reduce: false, ..USUAL },
            Way { without: Some(Reduction::Inclusion), ..USUAL },
            Way { without: Some(Reduction::Unions), ..USUAL },
            Way { threads: 4, ..USUAL },
            Way { tiny: true, ..USUAL },
        ]);
        for way in [USUAL, other] {
            case.compare_with(&query, &reference, way)?;
        }
    }
    Ok(())
}

#[test]
fn zones_and_the_grid_agree() {
    let (mut models, mut compared, mut reduced) = (0, 0, 0);
    for_each_model(1, timed_model::any, |case, dice| {
        let agreement = against_the_grid(case, dice);
        (models, compared, reduced) =
            (models + 1, compared + case.compared, reduced + case.reduced);
        agreement
    });
    println!("{compared} answers compared on {models} models, {reduced} with fewer states");
    assert!(models < 50 || compared > 8 * models && reduced * 3 > compared);
}

#[test]
fn zones_and_the_grid_agree_on_every_feature_of_the_language() {
    for_each_model(2, timed_model::widened, against_the_grid);
}

#[test]
fn zones_and_the_grid_agree_on_loops_in_shrinking_zones() {
    for_each_model(2, timed_model::periodic, against_the_grid);
}

#[test]
fn a_range_of_whole_numbers_means_what_its_whole_delays_do() {
    let (mut models, mut compared) = (0, 0);
    for_each_model(2, timed_model::closed, |case, dice| {
        let mut twin = Case::of(timed_model::twin_of(&case.generated));
        for mut query in queries(case, dice) {
            // Strong fairness makes every delay of a set come up, and no time of a range.
            if query.fairness == Fairness::Strong {
                query.fairness = Fairness::Weak;
            }
            query.within = query.within.filter(|bound| !bound.contains('/'));
            if let (Some(ranged), Some(stepped)) =
                (case.ask(&query, USUAL)?, twin.ask(&query, USUAL)?)
            {
                let [a, b] = [&ranged, &stepped].map(|it| (it.verdict, it.time, it.at_bound));
                expect(a == b, &ranged, &stepped)?;
                compared += 1;
            }
        }
        models += 1;
        Ok(())
    });
    println!("{compared} answers compared on {models} models");
    assert!(models < 50 || compared > 4 * models);
}

#[test]
fn a_range_reaches_the_code_that_its_whole_delays_do() {
    let (mut models, mut compared) = (0, 0);
    for_each_model(2, timed_model::closed, |case, dice| {
        let (twin, grid) = (Case::of(timed_model::twin_of(&case.generated)), dice.one_in(3));
        models += 1;
        let Some((ranged, stepped)) = case.unreached(grid).zip(twin.unreached(false)) else {
            return Ok(());
        };
        compared += 1;
        // The twin starts with a line of its own.
        let stepped = Vec::from_iter(stepped.iter().map(|line| line - 1).filter(|&line| line > 0));
        if ranged == stepped { Ok(()) } else { Err(format!("{ranged:?} against {stepped:?}")) }
    });
    assert!(models < 50 || compared * 2 > models);
}

/// Under `async`, an invariant is checked without clocks, and liveness with them. Where each place is
/// made `async` by itself there is still time, so zones and the grid answer.
#[test]
fn async_has_the_runs_of_every_timing() {
    for_each_model(2, timed_model::closed, |case, dice| {
        let with = |more: &str| {
            let text = format!("{}{more}", case.generated.text);
            Case::of(super::Generated { text, has_ranges: true, ..Default::default() })
        };
        let mut untimed = with("network { async = true }\n");
        let mut timed = with(
            "network { async = true }\nsite Timed { def a() = 0 }\nnetwork Timed { async = false }\n",
        );
        for _ in 0..4 {
            let props = [(); 2].map(|()| dice.pick(&case.generated.props));
            let (p, q) = (query::state(dice, &props), query::state(dice, &props));
            let fairness = dice.pick(&query::FAIRNESS);
            let safe = Query::formula(format!("[] ({p} -> [] ~{q})"), Fairness::None);
            let live = Query::formula(format!("[] ({p} -> <> {q})"), fairness);
            if let Some(any) = untimed.compare(dice, &safe)? {
                timed.compare_with(&safe, &any, USUAL)?;
                let Some(one) = case.ask(&safe, USUAL)? else { continue };
                expect(any.verdict != Verdict::Holds || one.verdict == Verdict::Holds, &any, &one)?;
            }
            // With time, there are also the runs in which it stops.
            if let (Some(any), Some(more)) = (untimed.ask(&live, USUAL)?, timed.ask(&live, USUAL)?)
            {
                let stops = more.warnings.iter().any(|it| it.contains("no time passes"));
                expect(
                    any.verdict == more.verdict || any.verdict == Verdict::Holds && stops,
                    &any,
                    &more,
                )?;
            }
        }
        untimed.replay().and(timed.replay())
    });
}
