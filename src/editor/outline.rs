//! The declarations of a text, with the members of its places and classes under them.
#![expect(
    deprecated,
    reason = "the protocol's types have such a field, which every value must fill"
)]

use lsp_types::{DocumentSymbol, Location, SymbolInformation, SymbolKind, Uri};

use super::index::{Index, Role, Symbol, SymbolId};
use super::positions::range;

/// A JSON value is written and dropped by recursion, and classes may nest without end.
const DEEPEST: usize = 16;

pub fn nested(index: &Index) -> Vec<DocumentSymbol> {
    level(index, &index.top, 0)
}

/// For an editor that shows no nesting.
pub fn flat(
    symbols: Vec<DocumentSymbol>,
    uri: &Uri,
    owner: Option<&str>,
) -> Vec<SymbolInformation> {
    let mut all = Vec::new();
    for DocumentSymbol { name, kind, range, children, .. } in symbols {
        let members = flat(children.unwrap_or_default(), uri, Some(&name));
        let (location, container_name) = (Location::new(uri.clone(), range), owner.map(Into::into));
        all.push(SymbolInformation {
            name,
            kind,
            tags: None,
            deprecated: None,
            location,
            container_name,
        });
        all.extend(members);
    }
    all
}

fn level(index: &Index, ids: &[SymbolId], depth: usize) -> Vec<DocumentSymbol> {
    let is_shown =
        |it: &&Symbol| it.span.file == index.main && !it.name.is_empty() && depth < DEEPEST;
    let mut symbols = Vec::from_iter(ids.iter().map(|&id| &index[id]).filter(is_shown));
    symbols.sort_by_key(|symbol| symbol.span);
    let show = |symbol: &Symbol| {
        let (word, kind) = match symbol.role {
            Role::Param => ("param", SymbolKind::CONSTANT),
            Role::Site => ("site", SymbolKind::MODULE),
            Role::Node => ("node", SymbolKind::MODULE),
            Role::Spec => ("spec", SymbolKind::INTERFACE),
            Role::Def if depth > 0 => ("def", SymbolKind::METHOD),
            Role::Def => ("def", SymbolKind::FUNCTION),
            Role::Class => ("def class", SymbolKind::CLASS),
            Role::Val | Role::Variable => ("val", SymbolKind::VARIABLE),
            Role::Constructor => ("constructor", SymbolKind::CONSTRUCTOR),
            Role::Type => ("type", SymbolKind::ENUM),
            Role::Prop => ("prop", SymbolKind::PROPERTY),
            Role::Formula => ("formula", SymbolKind::PROPERTY),
            Role::Check => ("check", SymbolKind::EVENT),
        };
        DocumentSymbol {
            name: symbol.name.to_string(),
            detail: Some(word.into()),
            kind,
            tags: None,
            deprecated: None,
            range: range(&index.sources, symbol.extent),
            selection_range: range(&index.sources, symbol.span),
            children: Some(level(index, &symbol.members, depth + 1)),
        }
    };
    symbols.into_iter().map(show).collect()
}
