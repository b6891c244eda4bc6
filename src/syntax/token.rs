//! Tokens, and the list of them that the marking passes rewrite in place.

use super::{Diagnostic, FileId, Span};

/// A terminal of the grammar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Kind {
    Name, Number, String, End,
    /// Text that is no part of the language. The parser stops at it, so errors come in source
    /// order.
    Stray,

    As, Def, Else, False, If, Import, Include, Lambda, Null, Signal, Stop, Then, True, Type, Val,
    Wildcard,

    Open, Close, OpenList, CloseList, OpenRecord, CloseRecord, OpenBrace, CloseBrace,
    Comma, Less, Greater, Bar, Semicolon, Hash, Ascribe, Assert, Dot, Question,
    Assign, Logical, Equal, Compare, Colon, Plus, Minus, Times, Slash, Power, Tilde,
    Iff, Implies, Or, And, Eventually,
    /// The `..` of a range, with an upper end right after it and without.
    To, Onward,

    // Given by `mark::orc`.
    OpenCall, OpenTypes, Sign, Negate, IfSite, Guard, Signature, Class, Durable,

    // Given by `mark::model` and `mark::formula`.
    Param, Network, Site, Node, Spec, Prop, Formula, Check, In, Strongly, Fair, Within, With, Expect,
    Earliest, Latest, Quantifier, Always, Deadline, Until, Release, WeakUntil,

    // Put in front of the text to select what the parser reads.
    StartFile, StartDecls, StartQuery, StartSetting,
}

impl Kind {
    /// Whether an Orc operand can end with this token.
    pub fn ends_operand(self) -> bool {
        use Kind::*;
        self.is_constant()
            || matches!(self, Name | Stop | Question | Close | CloseList | CloseRecord)
    }

    pub fn is_constant(self) -> bool {
        use Kind::*;
        matches!(self, Number | String | True | False | Signal | Null)
    }

    pub fn opens(self) -> bool {
        use Kind::*;
        matches!(self, Open | OpenCall | OpenList | OpenTypes | Always | OpenRecord | OpenBrace)
    }

    pub fn closes(self) -> bool {
        use Kind::*;
        matches!(self, Close | CloseList | CloseRecord | CloseBrace)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub starts_line: bool,
    /// Set where what comes before cannot be continued, so that `(`, `[` and `-` start something
    /// new.
    pub fresh: bool,
    pub start: u32,
    pub end: u32,
    /// The index of the last token of the group that this one opens; otherwise its own.
    pub last: u32,
}

impl Token {
    pub fn text(self, source: &str) -> &str {
        &source[self.start as usize..self.end as usize]
    }

    pub fn span(self, file: FileId) -> Span {
        Span { file, start: self.start, end: self.end }
    }
}

/// The tokens of one text. Brackets are balanced, and the last token is `End`.
pub struct Tokens<'a> {
    pub file: FileId,
    pub source: &'a str,
    pub list: Vec<Token>,
}

impl<'a> Tokens<'a> {
    /// Looking past the end gives `End`.
    pub fn get(&self, at: usize) -> Token {
        self.list[at.min(self.list.len() - 1)]
    }

    pub fn kind(&self, at: usize) -> Kind {
        self.get(at).kind
    }

    pub fn text(&self, at: usize) -> &'a str {
        self.get(at).text(self.source)
    }

    pub fn span(&self, at: usize) -> Span {
        self.get(at).span(self.file)
    }

    /// The index after the token at `at`, or after the whole group if it opens one.
    pub fn after(&self, at: usize) -> usize {
        self.get(at).last as usize + 1
    }

    /// The index after the token or group at `at` if it is of that kind; otherwise `at`.
    pub fn skip(&self, at: usize, kind: Kind) -> usize {
        if self.kind(at) == kind { self.after(at) } else { at }
    }

    pub fn mark(&mut self, at: usize, kind: Kind) {
        self.list[at].kind = kind;
    }

    pub fn mark_fresh(&mut self, at: usize) {
        if let Some(token) = self.list.get_mut(at) {
            token.fresh = true;
        }
    }

    pub fn error(&self, at: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(self.span(at), message)
    }

    /// The token as a message names it.
    pub fn describe(&self, at: usize) -> String {
        match self.kind(at) {
            Kind::End => "the end of the text".into(),
            Kind::String => "a string".into(),
            _ => format!("`{}`", self.text(at)),
        }
    }
}
