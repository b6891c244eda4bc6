//! The words of a model that a real run executes. Stored state carries their digest, so a later
//! release must give the same words for the same text.

use super::ast::{File, Item};
use super::token::{Kind, Tokens};
use super::{FileId, Sources, mark, parser};

/// Leaves out comments, layout, `network` blocks, props, formulas and checks.
pub fn running_words<'s>(
    sources: &'s Sources,
    (main, file): (FileId, &File),
    includes: &[FileId],
) -> Vec<&'s str> {
    let mut words = Vec::new();
    if let Ok(mut tokens) = parser::tokens(sources, main)
        && mark::model(&mut tokens).is_ok()
    {
        words.extend(running(&tokens, file).into_iter().map(|at| tokens.text(at)));
    }
    for tokens in includes.iter().flat_map(|&id| parser::tokens(sources, id)) {
        words.extend((0..tokens.list.len()).map(|at| tokens.text(at)));
    }
    words
}

fn running(tokens: &Tokens, file: &File) -> Vec<usize> {
    let mut ends = file.items.iter().filter_map(|item| match item {
        Item::Prop { body, .. } => Some(body.span.end),
        Item::Formula { body, .. } => Some(body.span.end),
        Item::Check(check) => Some(check.span.end),
        _ => None,
    });
    let (mut kept, mut at) = (Vec::new(), 0);
    while tokens.kind(at) != Kind::End {
        match tokens.kind(at) {
            Kind::Network => at = tokens.after(tokens.skip(at + 1, Kind::Name)),
            Kind::Prop | Kind::Formula | Kind::Check => {
                let end = ends.next().unwrap_or(0);
                at += 1;
                while tokens.kind(at) != Kind::End && tokens.get(at).start < end {
                    at = tokens.after(at);
                }
            }
            _ => {
                kept.push(at);
                at += 1;
                continue;
            }
        }
        at = tokens.skip(at, Kind::Hash);
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_runs_is_kept() {
        let text = "param n = 1 -- one\nnetwork S { delays = [1] } #\nprop p(x) = (x = n)
            site S { def m() = n }\n  formula f = [] (p(1))\ncheck c: f with n = 2 expect violated
            {- the goal -} S.m()";
        let mut sources = Sources::default();
        let (id, file) =
            crate::syntax::load(&mut sources, "m", text.as_bytes(), None, &mut Vec::new()).unwrap();
        let words = running_words(&sources, (id, &file), &[]).join(" ");
        assert_eq!(words, "param n = 1 site S { def m ( ) = n } S . m ( )");
    }
}
