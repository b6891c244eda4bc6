//! What to try on a model that is too large. Each piece is given only where it applies.

use super::families::names_behind;
use super::measures::Measures;
use crate::check::Options;
use crate::network::{Clocks, Delay, Timing};
use crate::syntax::ast::{Fairness, Item};

const MOST_PARAMS: usize = 4;

pub fn of(measures: &Measures, options: &Options) -> Vec<String> {
    let sample =
        "`verify --sample 1000`: random runs can find a violation, though they prove nothing";
    let pieces = [
        switches(measures, options),
        params(measures),
        ids(measures),
        bound(measures),
        crashes(measures),
        faults(measures),
        delays(measures),
        Some(sample.into()),
    ];
    pieces.into_iter().flatten().collect()
}

fn switches(Measures { setup, network, .. }: &Measures, options: &Options) -> Option<String> {
    let on_grid = options.grid && matches!(network.mode.clocks, Clocks::Grid(_));
    let flags = [
        (options.no_reduce, "--no-reduce"),
        (!options.without.is_empty(), "--without"),
        (on_grid, "--grid"),
    ];
    if let Some((_, flag)) = flags.into_iter().find(|&(is_given, _)| is_given) {
        return Some(format!("leave out `{flag}`"));
    }
    (setup.plan.fairness != Fairness::None).then(|| {
        "first without `fair`, which turns reductions off: what holds then holds with it too".into()
    })
}

/// Those that give a family its size, or failing that any whole number that could be smaller.
fn params(Measures { setup, families, .. }: &Measures) -> Option<String> {
    let file = &setup.plan.model.file;
    let numbers = file.items.iter().filter_map(|item| {
        let Item::Param { name, .. } = item else { return None };
        let value = setup.plan.settings.param(&name.text).to_i64()?;
        (value > 1).then_some((&*name.text, value))
    });
    let families = families.iter().filter(|family| family.members > 1);
    let behind = Vec::from_iter(families.flat_map(|family| names_behind(file, family.name)));
    let (sizes, others): (Vec<_>, Vec<_>) = numbers.partition(|(name, _)| behind.contains(name));
    let (what, params) = match sizes.is_empty() {
        false => ("fewer places: a smaller", sizes),
        true => ("if it sets a size, a smaller", others),
    };
    let each = params.iter().take(MOST_PARAMS).map(|(name, now)| format!("`{name}` (now {now})"));
    (!params.is_empty()).then(|| format!("{what} {}", Vec::from_iter(each).join(" or ")))
}

fn ids(Measures { setup, families, network, .. }: &Measures) -> Option<String> {
    let has_ids = |name| names_behind(&setup.plan.model.file, name).contains("Ids");
    let numbered = families.iter().filter(|it| it.members > 2 && !has_ids(it.name));
    let family = numbered.max_by_key(|it| it.members).filter(|_| !network.mode.has_duties())?;
    Some(format!(
        "if the places of {} are interchangeable, declare them `in Ids({})`: states that differ only \
         in which is which then count once",
        family.name, family.members
    ))
}

fn bound(Measures { setup, network, time, .. }: &Measures) -> Option<String> {
    let reached = time.filter(|_| setup.instance.timing != Timing::Async)?;
    let finished = (reached.numerator() - 1) / reached.denominator();
    // A bound puts the time into the state. If that is new, the same stretch may take more states.
    let bound = if network.layout.now.is_some() { finished } else { finished / 2 };
    (bound > 0).then(|| format!("`--within {bound}`: cut each run at that time"))
}

fn crashes(Measures { network, sizes, .. }: &Measures) -> Option<String> {
    let (_, most) = network.layout.crashes.filter(|_| sizes.crashed > 0)?;
    Some(format!("fewer `crashes` (now {most}), or fewer `fallible` places"))
}

fn faults(Measures { setup, network, sizes, .. }: &Measures) -> Option<String> {
    let refuses = setup.instance.image.places.iter().any(|place| place.refuses);
    let fails = refuses || network.layout.places.iter().any(|it| it.lossy() || it.duplicates);
    match network.layout.faults {
        Some((_, most)) => (sizes.faulty > 0).then(|| format!("fewer `faults` (now {most})")),
        None => fails.then(|| "`--set faults=1`: at most one fault in a run".into()),
    }
}

fn delays(Measures { network, sizes, .. }: &Measures) -> Option<String> {
    let finite = |delays: &[Delay]| delays.iter().filter(|&&it| it != Delay::Never).count();
    let most = network.layout.places.iter().map(|place| finite(&place.delays)).max()?;
    (most > 1 && sizes.most_messages > 0)
        .then(|| format!("fewer `delays`: each message takes any of {most}"))
}
