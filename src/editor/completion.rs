//! The words that may stand at a cursor. The editor narrows them down by what has been typed.

use std::collections::HashSet;

use lsp_types::{CompletionItem, CompletionItemKind, Documentation, MarkupKind};

use super::index::{Index, Namespace, Role, Target};
use super::{hover, library, resolve};
use crate::network::NETWORK_KEYS;
use crate::syntax::{Kind, Token};

const ORC_WORDS: &str =
    "def val if then else lambda stop signal true false null as class durable type include import";
const MODEL_WORDS: &str = "param network site node spec prop formula check";
const FORMULA_WORDS: &str = "forall exists in true false";
const CHECK_WORDS: &str = "earliest latest fair strongly within with expect";
const VALUE_WORDS: &str = "true false inf";
/// Beyond this many, items come without their documentation.
const MOST_DESCRIBED: usize = 1000;

enum Offer {
    Name(Target),
    Keyword,
    Setting,
}

type Offers<'i> = Vec<(&'i str, Offer)>;

pub fn complete(index: &Index, at: u32, kind: &MarkupKind) -> Vec<CompletionItem> {
    let (mut offers, mut seen) = (offers(index, at), HashSet::new());
    offers.retain(|&(name, _)| name.starts_with(char::is_alphabetic) && seen.insert(name));
    let item = |(rank, (name, offer)): (usize, (&str, Offer))| CompletionItem {
        label: name.into(),
        kind: Some(icon(index, &offer)),
        sort_text: Some(format!("{rank:06}")),
        documentation: match &offer {
            Offer::Name(target) if rank < MOST_DESCRIBED => {
                hover::describe(index, target, kind).map(Documentation::MarkupContent)
            }
            _ => None,
        },
        ..CompletionItem::default()
    };
    offers.into_iter().enumerate().map(item).collect()
}

/// The likeliest come first, and of two with one name the first hides the other.
fn offers(index: &Index, at: u32) -> Offers<'_> {
    let (file, text) = (index.main, &index.sources.get(index.main).text);
    let touched = index.after(file, at.saturating_sub(1)).filter(|token| token.start < at);
    let word = touched.filter(|token| token.text(text).starts_with(char::is_alphabetic));
    let start = word.map_or(at, |word| word.start);
    let before = index.before(file, start);
    let previous_end = before.last().map_or(0, |token| token.end);
    let gap = &text[previous_end as usize..start as usize];
    let in_literal = touched.is_some_and(|it| matches!(it.kind, Kind::String | Kind::Stray));
    if in_literal || ends_in_comment(gap) {
        return Vec::new();
    }
    if let [receiver @ .., dot] = before
        && dot.kind == Kind::Dot
    {
        let after_number = receiver.last().is_some_and(|token| token.kind == Kind::Number);
        let members = resolve::members(index, receiver).into_iter().filter(|_| !after_number);
        return members.map(|(name, target)| (name, Offer::Name(target))).collect();
    }
    // Where nothing is typed yet, the tree has a hole just behind the token before.
    let anchor = if word.is_some() { start } else { previous_end };
    let starts_line = before.is_empty() || gap.ends_with('\n');
    if is_in_network(index, before) {
        return settings(index, before, false);
    }
    match query_around(index, anchor).filter(|_| !starts_line) {
        Some((role, from)) => in_query(index, role, &before[from.min(before.len())..], anchor),
        None => {
            // Mending may have left out what is being typed, and then the name before it counts.
            let is_kept = |token: &&Token| index.uses.contains_key(&token.span(file));
            let is_lost = word.is_some_and(|word| !is_kept(&word));
            let nearest = before.iter().rfind(is_kept).filter(|_| is_lost);
            let anchor = nearest.map_or(anchor, |token| token.end);
            let heads = keywords(if starts_line { MODEL_WORDS } else { "" });
            heads.chain(names(index, anchor, Namespace::Orc)).chain(keywords(ORC_WORDS)).collect()
        }
    }
}

/// `gap` is white space and comments, the last of which may be cut short.
fn ends_in_comment(gap: &str) -> bool {
    let (mut rest, mut depth, mut in_line) = (gap.as_bytes(), 0, false);
    loop {
        rest = match rest {
            [] => return in_line || depth > 0,
            [b'-', b'-', more @ ..] if depth == 0 => {
                in_line = true;
                more
            }
            [b'{', b'-', more @ ..] | [b'-', b'}', more @ ..] if !in_line => {
                depth += if rest[0] == b'{' { 1 } else { -1 };
                more
            }
            [byte, more @ ..] => {
                in_line &= *byte != b'\n';
                more
            }
        };
    }
}

fn is_in_network(index: &Index, before: &[Token]) -> bool {
    let Some(open) =
        before.iter().rposition(|it| matches!(it.kind, Kind::OpenBrace | Kind::CloseBrace))
    else {
        return false;
    };
    let mut head = before[..open].iter().rev().take(2);
    before[open].kind == Kind::OpenBrace
        && head.find(|it| it.starts_line).is_some_and(|it| index.text(index.main, it) == "network")
}

/// The check or named formula around `anchor`, and the position of its first token.
fn query_around(index: &Index, anchor: u32) -> Option<(Role, usize)> {
    let queries = index.symbols().filter(|it| matches!(it.role, Role::Check | Role::Formula));
    let query = queries.filter(|it| it.span.end <= anchor).last()?;
    // A word that is being typed behind it may have been taken for the goal.
    let is_inside = anchor <= query.extent.end
        || index.after(index.main, query.extent.end).is_some_and(|next| next.start == anchor);
    is_inside.then(|| (query.role, index.before(index.main, query.extent.start).len()))
}

/// `before` are the query's tokens up to the cursor.
fn in_query<'i>(index: &'i Index, role: Role, before: &[Token], anchor: u32) -> Offers<'i> {
    let is_argument = index.arguments.iter().any(|it| it.start < anchor && anchor <= it.end);
    let follows_call = before.last().is_some_and(|it| it.kind == Kind::Close)
        && resolve::enclosing(before).is_none_or(|open| before[open - 1].kind != Kind::Name);
    if is_argument && !follows_call {
        return names(index, anchor, Namespace::Orc).chain(keywords(ORC_WORDS)).collect();
    }
    let words = before.iter().skip(2).map(|token| index.text(index.main, token));
    let options = keywords(if role == Role::Check { CHECK_WORDS } else { "" });
    match words.rev().find(|word| matches!(*word, "with" | "within" | "expect")) {
        Some("expect") => keywords("violated never").chain(params(index)).chain(options).collect(),
        Some("within") => params(index).chain(options).collect(),
        Some(_) => settings(index, before, true).into_iter().chain(options).collect(),
        None => (names(index, anchor, Namespace::Formulas).chain(keywords(FORMULA_WORDS)))
            .chain(options)
            .collect(),
    }
}

/// Inside a list of `NAME = VALUE`. That of a check may also set params.
fn settings<'i>(index: &'i Index, before: &[Token], sets_params: bool) -> Offers<'i> {
    let in_list = resolve::enclosing(before).is_some_and(|at| before[at].kind == Kind::OpenList);
    let is_name = before.last().is_some_and(|it| {
        matches!(it.kind, Kind::OpenBrace | Kind::Comma) || index.text(index.main, it) == "with"
    });
    if is_name && !in_list {
        let keys = NETWORK_KEYS.into_iter().map(|key| (key, Offer::Setting));
        return params(index).filter(|_| sets_params).chain(keys).collect();
    }
    let places = declared(index, |role| matches!(role, Role::Site | Role::Node));
    params(index).chain(keywords(VALUE_WORDS)).chain(places.filter(|_| in_list)).collect()
}

fn keywords<'i>(words: &'static str) -> impl Iterator<Item = (&'i str, Offer)> {
    words.split_whitespace().map(|word| (word, Offer::Keyword))
}

fn params(index: &Index) -> impl Iterator<Item = (&str, Offer)> {
    declared(index, |role| role == Role::Param)
}

fn declared(index: &Index, wanted: fn(Role) -> bool) -> impl Iterator<Item = (&str, Offer)> {
    let ids = index.top.iter().filter(move |&&id| wanted(index[id].role));
    ids.map(|&id| (&*index[id].name, Offer::Name(Target::Symbol(id))))
}

/// Those in scope at `anchor`, innermost first, and then the library's.
fn names(index: &Index, anchor: u32, namespace: Namespace) -> impl Iterator<Item = (&str, Offer)> {
    let own = (index.scopes.iter())
        .filter(move |(scope, id)| {
            scope.contains(&anchor) && index[*id].role.namespace() == namespace
        })
        .map(|&(_, id)| (&*index[id].name, Offer::Name(Target::Symbol(id))));
    let are_props = namespace == Namespace::Formulas;
    let target = if are_props { Target::BuiltInProp } else { Target::Library };
    let built_in =
        library::names().filter(move |it| it.1.is_prop() == are_props && !it.0.contains('.'));
    own.chain(built_in.map(move |(name, _)| (name, Offer::Name(target(name.into())))))
}

fn icon(index: &Index, offer: &Offer) -> CompletionItemKind {
    match offer {
        Offer::Keyword => CompletionItemKind::KEYWORD,
        Offer::Setting => CompletionItemKind::PROPERTY,
        Offer::Name(Target::Symbol(id)) => match index[*id].role {
            Role::Param => CompletionItemKind::CONSTANT,
            Role::Site | Role::Node => CompletionItemKind::MODULE,
            Role::Spec | Role::Class | Role::Type => CompletionItemKind::CLASS,
            Role::Def => CompletionItemKind::FUNCTION,
            Role::Val | Role::Variable => CompletionItemKind::VARIABLE,
            Role::Constructor => CompletionItemKind::CONSTRUCTOR,
            Role::Prop | Role::Formula | Role::Check => CompletionItemKind::PROPERTY,
        },
        Offer::Name(Target::BuiltInProp(_)) => CompletionItemKind::PROPERTY,
        Offer::Name(_) => CompletionItemKind::FUNCTION,
    }
}
