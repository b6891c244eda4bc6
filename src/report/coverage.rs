//! What no run reaches, a file at a time: a part is listed only if none of its checks reaches it.

use std::collections::BTreeSet;

use super::style::{FAINT, GOOD, NOTICE, STRONG, inline, paint};
use crate::check::{CheckResult, Coverage, Unreached, UnreachedKind};

pub fn render(results: &[CheckResult]) -> String {
    let file = |results: &[CheckResult]| {
        let each: Vec<&Coverage> = results.iter().filter_map(|it| it.coverage.as_ref()).collect();
        let title = paint(STRONG, format!("coverage of {}", inline(&results[0].file)));
        let lines = of_file(&each)?.into_iter().map(|line| format!("  {line}\n"));
        Some(format!("{title}\n{}", lines.collect::<String>()))
    };
    results.chunk_by(|a, b| a.file == b.file).filter_map(file).collect()
}

fn of_file(each: &[&Coverage]) -> Option<Vec<String>> {
    let first = each.first()?;
    let ids = |coverage: &&Coverage| BTreeSet::from_iter(coverage.parts.iter().map(|part| part.id));
    let ids = each.iter().map(ids).reduce(|a, b| &a & &b)?;
    let outermost = |part: &&Unreached| {
        ids.contains(&part.id) && part.inside.is_none_or(|id| !ids.contains(&id))
    };
    let mut shown: Vec<String> = first.parts.iter().filter(outermost).map(sentence).collect();
    let in_all =
        |line: &u32| each.iter().all(|coverage| coverage.lines.binary_search(line).is_ok());
    let lines: Vec<u32> = first.lines.iter().copied().filter(in_all).collect();
    let range = |run: &[u32]| match run {
        [from, .., to] => format!("{from}-{to}"),
        _ => run[0].to_string(),
    };
    let ranges: Vec<String> = lines.chunk_by(|a, b| a + 1 == *b).map(range).collect();
    shown.extend(
        (!lines.is_empty()).then(|| format!("lines that no run reaches: {}", ranges.join(", "))),
    );
    match each.iter().find_map(|coverage| coverage.incomplete.as_ref()) {
        _ if shown.is_empty() => {
            shown.push(paint(GOOD, "some run reaches every line, method and branch"))
        }
        Some(why) => {
            shown.push(paint(NOTICE, format!("not every run was followed: {}", inline(why))))
        }
        None => {}
    }
    Some(shown)
}

fn sentence(Unreached { kind, line, text, .. }: &Unreached) -> String {
    let what = match kind {
        UnreachedKind::Method => format!("the method {} is never called", inline(text)),
        UnreachedKind::Def => format!("the def {} is never called", inline(text)),
        UnreachedKind::Branch => format!("the branch `{}` is never taken", inline(text)),
    };
    format!("{} {what}", paint(FAINT, format!("line {line}:")))
}
