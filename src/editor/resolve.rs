//! What the token under a cursor stands for, and which members may follow a dot.
//!
//! Orc has no types to go by. A receiver is known if it reads, from its end backwards, as a chain of
//! names and calls that starts at a place, a class or a site of the library. Otherwise every method
//! is a candidate.

use unicode_normalization::UnicodeNormalization;

use super::index::{Index, Role, SymbolId, Target};
use super::library;
use crate::syntax::{FileId, Kind, Span, Token};

/// How many names, calls and variables are followed.
const LONGEST_CHAIN: usize = 32;

/// What has members.
#[derive(Clone, Copy)]
enum Owner {
    Declared(SymbolId),
    Library(&'static str),
}

#[derive(Clone, Copy)]
enum Receiver {
    /// `Channel`, a class, or a family of places: calling it gives an instance.
    Maker(Owner),
    Instance(Owner),
}

/// The token at `at` in the main text, and all that it may stand for.
pub fn targets(index: &Index, at: u32) -> Option<(Span, Vec<Target>)> {
    let (file, token) = (index.main, index.token_at(at)?);
    let name: String = index.text(file, token).trim_matches('"').nfc().collect();
    let named = |all: Vec<(&str, Target)>| {
        all.into_iter().filter(|(other, _)| *other == name).map(|(_, target)| target).collect()
    };
    let targets = match (index.before(file, token.start), token.kind) {
        ([before @ .., dot], Kind::Name) if dot.kind == Kind::Dot => named(members(index, before)),
        // `S("m", a)` is `S.m(a)`.
        ([before @ .., open], Kind::String) if open.kind == Kind::Open => {
            match receiver(index, file, before, LONGEST_CHAIN)? {
                Receiver::Instance(owner @ Owner::Declared(_)) => named(members_of(index, owner)),
                _ => return None,
            }
        }
        _ => vec![index.uses.get(&token.span(file))?.clone()],
    };
    Some((token.span(file), targets))
}

/// What may follow these tokens of the main text and a dot.
pub fn members<'i>(index: &'i Index, before: &[Token]) -> Vec<(&'i str, Target)> {
    if let Some(Receiver::Instance(owner) | Receiver::Maker(owner)) =
        receiver(index, index.main, before, LONGEST_CHAIN)
    {
        return members_of(index, owner);
    }
    let declared = index.symbols().filter(|owner| owner.role != Role::Node);
    let declared = declared.flat_map(|owner| &owner.members).filter(|&&id| is_method(index, id));
    let declared = declared.map(|&id| (&*index[id].name, Target::Symbol(id)));
    declared.chain(library::methods().map(|(of, name, _)| library_method(of, name))).collect()
}

fn is_method(index: &Index, id: SymbolId) -> bool {
    matches!(index[id].role, Role::Def | Role::Class)
}

fn library_method(of: &str, name: &'static str) -> (&'static str, Target) {
    (name, Target::Library(format!("{of}.{name}").into()))
}

fn members_of(index: &Index, owner: Owner) -> Vec<(&str, Target)> {
    match owner {
        Owner::Library(owner) => (library::methods().filter(|(of, ..)| *of == owner))
            .map(|(of, name, _)| library_method(of, name))
            .collect(),
        Owner::Declared(owner) => {
            // Props read the leading `val`s of a place.
            let has_vals = matches!(index[owner].role, Role::Site | Role::Node);
            let is_member = |id: &&SymbolId| match index[**id].role {
                Role::Val => has_vals,
                _ => is_method(index, **id) && index[owner].role != Role::Node,
            };
            let members = index[owner].members.iter().filter(is_member);
            members.map(|&id| (&*index[id].name, Target::Symbol(id))).collect()
        }
    }
}

/// What the expression is that ends with `tokens`.
fn receiver(index: &Index, file: FileId, tokens: &[Token], fuel: usize) -> Option<Receiver> {
    let ((last, before), fuel) = (tokens.split_last()?, fuel.checked_sub(1)?);
    let target = match (before, last.kind) {
        (_, Kind::Close) => {
            let callee = &tokens[..enclosing(before)?];
            if !callee.last().is_some_and(|token| token.kind.ends_operand()) {
                return receiver(index, file, before, fuel);
            }
            return match receiver(index, file, callee, fuel)? {
                Receiver::Maker(owner) => Some(Receiver::Instance(owner)),
                Receiver::Instance(Owner::Library("Array")) => made_by("Ref"),
                Receiver::Instance(_) => None,
            };
        }
        ([before @ .., dot], Kind::Name) if dot.kind == Kind::Dot => {
            let Receiver::Instance(owner) = receiver(index, file, before, fuel)? else {
                return None;
            };
            members_of(index, owner).into_iter().rfind(|it| it.0 == index.text(file, last))?.1
        }
        (_, Kind::Name) => index.uses.get(&last.span(file))?.clone(),
        _ => return None,
    };
    match target {
        Target::Symbol(id) => declared(index, id, fuel),
        Target::Library(name) => {
            let name = if &*name == "Ids" { "Set" } else { &name };
            library::methods()
                .find(|it| it.0 == name)
                .map(|it| Receiver::Maker(Owner::Library(it.0)))
        }
        Target::BuiltInProp(_) | Target::Include(_) => None,
    }
}

fn made_by(name: &'static str) -> Option<Receiver> {
    Some(Receiver::Instance(Owner::Library(name)))
}

fn declared(index: &Index, id: SymbolId, fuel: usize) -> Option<Receiver> {
    let (symbol, owner) = (&index[id], Owner::Declared(id));
    let Span { file, end, .. } = symbol.span;
    match symbol.role {
        Role::Class => Some(Receiver::Maker(owner)),
        Role::Site | Role::Node if index.after(file, end)?.kind == Kind::Open => {
            Some(Receiver::Maker(owner))
        }
        Role::Site | Role::Node | Role::Spec => Some(Receiver::Instance(owner)),
        _ => receiver(index, file, index.before(file, symbol.value_end?), fuel),
    }
}

/// The position of the innermost bracket that is still open after `tokens`.
pub fn enclosing(tokens: &[Token]) -> Option<usize> {
    let mut depth = 0;
    tokens.iter().rposition(|token| {
        depth += i32::from(token.kind.closes()) - i32::from(token.kind.opens());
        depth < 0
    })
}
