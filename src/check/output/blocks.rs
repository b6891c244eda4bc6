//! `OUTPUT` comment blocks: finding them, and following a run's output against them.

use std::collections::BTreeMap;

use crate::check::OutputBlock;

/// Scans by line and ignores comment structure, as Orc's own harness does.
pub fn find(text: &str) -> Vec<OutputBlock> {
    let (mut blocks, mut open) = (Vec::new(), None::<OutputBlock>);
    for (line, text) in (1..).zip(text.split('\n')) {
        match &mut open {
            Some(_) if text.starts_with("-}") => blocks.extend(open.take()),
            Some(block) => block.text.extend([text, "\n"]),
            None if text.starts_with("OUTPUT:") => {
                open = Some(OutputBlock {
                    text: String::new(),
                    permutable: text.starts_with("OUTPUT:PERMUTABLE"),
                    line,
                });
            }
            None => {}
        }
    }
    blocks
}

/// How far the output so far has come in each block, or `None` where it has strayed.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Monitor(Vec<Option<Progress>>);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Progress {
    /// The number of bytes matched.
    Exact(usize),
    /// Empty lines are `held` back, since they do not count if nothing follows them.
    Permutable { missing: BTreeMap<String, usize>, partial: String, held: usize },
}

impl Monitor {
    pub fn new(blocks: &[OutputBlock]) -> Monitor {
        let start = |block: &OutputBlock| {
            if !block.permutable {
                return Some(Progress::Exact(0));
            }
            let mut missing = BTreeMap::new();
            for line in block.text.trim_end_matches('\n').split_terminator('\n') {
                *missing.entry(line.to_owned()).or_default() += 1;
            }
            Some(Progress::Permutable { missing, partial: String::new(), held: 0 })
        };
        Monitor(blocks.iter().map(start).collect())
    }

    /// Returns whether some block can still match.
    pub fn feed(&mut self, blocks: &[OutputBlock], output: &str) -> bool {
        for (progress, block) in self.0.iter_mut().zip(blocks) {
            progress.take_if(|progress| !progress.feed(block, output));
        }
        self.0.iter().any(Option::is_some)
    }

    /// Whether some block matches if the output ends here.
    pub fn accepts(&self, blocks: &[OutputBlock]) -> bool {
        self.0.iter().zip(blocks).any(|(progress, block)| match progress.clone() {
            Some(Progress::Exact(matched)) => matched == block.text.len(),
            Some(mut lines) => {
                lines.feed(block, "\n")
                    && matches!(lines, Progress::Permutable { missing, .. } if missing.is_empty())
            }
            None => false,
        })
    }
}

impl Progress {
    fn feed(&mut self, block: &OutputBlock, output: &str) -> bool {
        let (missing, partial, held) = match self {
            Progress::Exact(matched) => {
                let fits = block.text.as_bytes()[*matched..].starts_with(output.as_bytes());
                *matched += output.len();
                return fits;
            }
            Progress::Permutable { missing, partial, held } => (missing, partial, held),
        };
        for piece in output.split_inclusive('\n') {
            let Some(rest) = piece.strip_suffix('\n') else {
                partial.push_str(piece);
                return missing
                    .range(partial.clone()..)
                    .next()
                    .is_some_and(|(line, _)| line.starts_with(&**partial));
            };
            let line = std::mem::take(partial) + rest;
            if line.is_empty() {
                *held = (*held + 1).min(missing.get("").unwrap_or(&0) + 1);
            } else if !(strike(missing, "", std::mem::take(held)) && strike(missing, &line, 1)) {
                return false;
            }
        }
        true
    }
}

fn strike(missing: &mut BTreeMap<String, usize>, line: &str, times: usize) -> bool {
    match missing.get_mut(line) {
        Some(left) if *left > times => *left -= times,
        Some(left) if *left == times => _ = missing.remove(line),
        _ => return times == 0,
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matches(source: &str, pieces: &[&str]) -> bool {
        let blocks = find(source);
        let mut monitor = Monitor::new(&blocks);
        pieces.iter().all(|piece| monitor.feed(&blocks, piece)) && monitor.accepts(&blocks)
    }

    #[test]
    fn blocks_start_in_column_zero_and_must_be_closed() {
        assert!(find("{-\n OUTPUT:\n1\n-}").is_empty());
        assert!(find("{-\nOUTPUT:\n1\n").is_empty());
        assert_eq!(find("{-\nOUTPUT: ignored\n 1\n-}")[0].text, " 1\n");
    }

    #[test]
    fn an_exact_block_needs_the_same_text() {
        let source = "OUTPUT:\nab\nc\n-}";
        assert!(matches(source, &["a", "b\n", "c\n"]));
        assert!(!matches(source, &["ab\n"]));
        assert!(!matches(source, &["c\n", "ab\n"]));
    }

    #[test]
    fn a_permutable_block_needs_the_same_lines_but_for_trailing_empty_ones() {
        let source = "OUTPUT:PERMUTABLE\na\n\nb\na\n\n-}";
        assert!(matches(source, &["\n", "b\n", "a\n", "a"]));
        assert!(matches(source, &["a\na\n\nb\n\n\n\n"]));
        assert!(!matches(source, &["a\na\nb\n\n"]));
        assert!(!matches(source, &["a\n\nb\nb\n"]));
    }
}
