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

/// The lines on which a comment looks like a block that [`find`] does not read.
pub fn loose(text: &str) -> Vec<u32> {
    let read: Vec<_> = find(text)
        .iter()
        .map(|it| it.line..=it.line + it.text.matches('\n').count() as u32)
        .collect();
    let looks_like_one = |(line, comment): (u32, &str)| {
        let words = comment.trim_matches(|c: char| c.is_whitespace() || "{}-*".contains(c));
        let rest = words
            .get(..6)
            .filter(|word| word.eq_ignore_ascii_case("OUTPUT"))
            .map(|_| words[6..].trim_start())?;
        let option = rest.trim_start_matches([':', ';', ' ']);
        let alone = option.is_empty() || option.eq_ignore_ascii_case("PERMUTABLE");
        let shouted = words.starts_with("OUTPUT");
        // Prose may have a line `output`, or `Output: the sum`.
        let fits = if rest.starts_with(':') { alone || shouted } else { alone && shouted };
        (fits && !read.iter().any(|lines| lines.contains(&line))).then_some(line)
    };
    comments(text).into_iter().filter_map(looks_like_one).collect()
}

/// What each line has of a comment. Brace comments nest, and a string starts none.
fn comments(text: &str) -> Vec<(u32, &str)> {
    let (mut found, mut depth) = (Vec::new(), 0_u32);
    for (number, line) in (1..).zip(text.split('\n')) {
        let (mut start, mut quoted, mut at) = ((depth > 0).then_some(0), false, 0);
        while let Some(rest @ [_, ..]) = line.as_bytes().get(at..) {
            match (rest, depth, quoted) {
                ([b'\\', ..], _, true) => at += 1,
                ([b'"', ..], 0, _) => quoted = !quoted,
                ([b'{', b'-', ..], _, false) => {
                    start.get_or_insert(at);
                    (depth, at) = (depth + 1, at + 1);
                }
                ([b'-', b'}', ..], 1.., _) => (depth, at) = (depth - 1, at + 1),
                ([b'-', b'-', ..], 0, false) => {
                    start.get_or_insert(at);
                    break;
                }
                _ => {}
            }
            at += 1;
        }
        found.extend(start.map(|start| (number, &line[start..])));
    }
    found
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
    fn a_comment_that_only_looks_like_a_block_is_loose() {
        for text in [
            "{-\nOUTPUT\n1\n-}",
            "{-\n OUTPUT:\n1\n-}",
            "{-\nOutput:\n1\n-}",
            "1\n{- OUTPUT: 1 -}",
            "1\n-- OUTPUT:\n-- 1",
            "{-\nOUTPUT:\n1\n -}",
            "{-\nOUTPUT PERMUTABLE\n1\n-}",
        ] {
            assert_eq!(loose(text), [2], "{text}");
        }
        for text in [
            "{-\nOUTPUT:\nOUTPUT\n-}",
            "val OUTPUT = 1\nOUTPUT",
            "-- Output: the sum\n1",
            "{- the\noutput\n-}",
            "\"{- é\"\nOUTPUT",
            "-- OUTPUT blocks are é",
        ] {
            assert_eq!(loose(text), [0; 0], "{text}");
        }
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
