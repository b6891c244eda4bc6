//! What each name of the library means. `docs/library.md` is the one source: every row of its tables
//! is an entry, for `orcheck doc`, the hover and completion alike.

use std::sync::LazyLock;

const PAGE: &str = include_str!("../../docs/library.md");
const PROPS: &str = "Built-in props";

/// One row of the page.
pub struct Entry {
    pub section: &'static str,
    /// The ways to write it: `Ref(v)`, `Ref.read()`, `a + b`.
    pub forms: Vec<String>,
    /// Markdown, with no markup but code spans.
    pub meaning: String,
}

/// The entries, in the order of the page.
pub fn entries() -> &'static [Entry] {
    static ENTRIES: LazyLock<Vec<Entry>> = LazyLock::new(|| {
        let (mut entries, mut section) = (Vec::new(), "");
        for line in PAGE.lines() {
            section = line.strip_prefix("## ").unwrap_or(section);
            let row = line.strip_prefix("| `").and_then(|row| row.strip_suffix(" |"));
            if let Some((forms, meaning)) = row.and_then(|row| row.split_once("` | ")) {
                let plain = |cell: &str| cell.replace("\\|", "|");
                let forms = forms.split("`, `").map(plain).collect();
                entries.push(Entry { section, forms, meaning: plain(meaning) + "." });
            }
        }
        entries
    });
    &ENTRIES
}

/// Every name with its entry. That of a method is like `Ref.read`.
pub fn names() -> impl Iterator<Item = (&'static str, &'static Entry)> + Clone {
    entries().iter().flat_map(|entry| {
        let mut names = Vec::from_iter(entry.forms.iter().map(|form| name_of(form)));
        names.dedup();
        names.into_iter().map(move |name| (name, entry))
    })
}

pub fn find(name: &str) -> Option<&'static Entry> {
    names().find_map(|(other, entry)| (other == name).then_some(entry))
}

/// Every method: what has it, its own name, and its entry.
pub fn methods() -> impl Iterator<Item = (&'static str, &'static str, &'static Entry)> {
    names().filter_map(|(name, entry)| name.split_once('.').map(|(of, name)| (of, name, entry)))
}

impl Entry {
    pub fn is_prop(&self) -> bool {
        self.section == PROPS
    }
}

fn name_of(form: &str) -> &str {
    let operator = || form.trim_matches(|c: char| c.is_alphabetic() || c == ' ');
    match form.split_once('(') {
        Some((name, _)) => name,
        None if matches!(operator(), "" | ".") => form,
        None => operator(),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::check::BUILT_IN_PROPS;
    use crate::compile::{Prelude, library_names};
    use crate::syntax::Sources;

    #[test]
    fn each_name_has_an_entry_and_each_entry_a_name() {
        let prelude = Prelude::new(&mut Sources::default());
        // `0-` is the compiler's name for the `-` of `-a`.
        let real = library_names(&prelude).filter(|&name| name != "0-");
        let real = real.map(|name| (name, false)).chain(BUILT_IN_PROPS.map(|it| (it.0, true)));
        let listed = names().filter(|(name, _)| !name.contains('.'));
        let listed = BTreeSet::from_iter(listed.map(|(name, entry)| (name, entry.is_prop())));
        let real = BTreeSet::from_iter(real);
        assert_eq!(Vec::from_iter(real.symmetric_difference(&listed)), [&("", false); 0]);
    }

    #[test]
    fn each_row_is_read_and_no_name_has_two() {
        let rows =
            PAGE.lines().filter(|line| line.starts_with("| ") && !line.starts_with("| Form"));
        assert_eq!(rows.count(), entries().len());
        assert_eq!(BTreeSet::from_iter(names().map(|it| it.0)).len(), names().count());
    }
}
