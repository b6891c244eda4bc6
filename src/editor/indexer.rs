//! Builds an [`Index`] by one walk over a mended tree. Its scopes are the compiler's.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::index::{Index, Namespace, Role, Symbol, SymbolId, Target};
use super::uris;
use crate::stack::deep;
use crate::syntax::ast::{
    Check, Clause, Decl, Expect, Expr, ExprKind, File, Formula, FormulaKind, Item, Name, Pattern,
    PatternKind, Place, PlaceKind, Setting, SettingKind,
};
use crate::syntax::{self, FileId, Kind, Span, limits};

/// The text of an included file.
pub type Read<'r> = &'r dyn Fn(&Path) -> Option<String>;

/// Includes are looked for beside `name`.
pub fn build(name: &str, text: &str, read: Read) -> Index {
    let mut indexer = Indexer {
        index: Index::default(),
        read,
        bound: HashMap::new(),
        order: Vec::new(),
        later: 0..0,
        chain: vec![uris::identity(name.as_ref())],
        include_start: None,
        bytes: 0,
    };
    let (main, file) = indexer.parse(name, text.into());
    indexer.index.main = main;
    indexer.file(&file);
    indexer.leave(0, u32::MAX);
    indexer.index
}

/// Those of one name, outermost first, with the position of each in `Indexer::order`.
type Meanings = Vec<(usize, SymbolId)>;

struct Indexer<'r> {
    index: Index,
    read: Read<'r>,
    bound: HashMap<(Namespace, Arc<str>), Meanings>,
    /// The symbols in scope, and from where in the main text.
    order: Vec<(SymbolId, u32)>,
    /// The top-level names that come after the model declaration at hand, and so shadow nothing.
    later: std::ops::Range<usize>,
    /// The files being read, and where the main text includes the outermost of the others.
    chain: Vec<PathBuf>,
    include_start: Option<u32>,
    bytes: usize,
}

impl Indexer<'_> {
    fn parse(&mut self, name: &str, mut text: String) -> (FileId, File) {
        self.bytes += text.len();
        if self.bytes > limits::SOURCE_BYTES {
            text.clear();
        }
        let id = self.index.sources.add(name, text);
        let text = &self.index.sources.get(id).text;
        let tokens = syntax::lex_loosely(id, text);
        let file = syntax::mend(id, text, &tokens);
        self.index.tokens.insert(id, tokens);
        (id, file)
    }

    /// A symbol whose declaration runs from its keywords, if it has any, to `end`.
    fn symbol(&mut self, name: &Name, role: Role, end: u32) -> SymbolId {
        let span = name.span;
        let keywords: &[&str] = match role {
            Role::Variable | Role::Constructor => &[],
            Role::Def | Role::Class => &["def", "class"],
            Role::Val => &["durable", "val", "import", "site", "class"],
            _ => &["param", "site", "node", "spec", "type", "prop", "formula", "check"],
        };
        let mut start = span.start;
        for token in self.index.before(span.file, span.start).iter().rev().take(2) {
            if keywords.contains(&self.index.text(span.file, token)) {
                start = token.start;
            }
            if start != token.start || token.starts_line {
                break;
            }
        }
        let (name, extent) = (name.text.clone(), Span { start, end: end.max(span.end), ..span });
        self.index.add(Symbol { name, role, span, extent, members: Vec::new(), value_end: None })
    }

    fn bind(&mut self, id: SymbolId, from: u32) {
        let Symbol { name, role, .. } = &self.index[id];
        let meanings = self.bound.entry((role.namespace(), name.clone())).or_default();
        meanings.push((self.order.len(), id));
        self.order.push((id, self.include_start.unwrap_or(from)));
    }

    fn variables<'n>(&mut self, names: impl IntoIterator<Item = &'n Name>, role: Role) {
        for name in names {
            let id = self.symbol(name, role, name.span.end);
            self.bind(id, name.span.start);
        }
    }

    /// Ends, at `end`, the scope of all that was bound beyond `depth`.
    fn leave(&mut self, depth: usize, end: u32) {
        for (id, from) in self.order.drain(depth..).rev() {
            let Symbol { name, role, .. } = &self.index[id];
            self.bound.get_mut(&(role.namespace(), name.clone())).and_then(Vec::pop);
            if self.include_start.is_none() {
                // Places and props see every top-level name, wherever it stands.
                self.index.scopes.push((if end == u32::MAX { 0 } else { from }..=end, id));
            }
        }
    }

    fn refer(&mut self, name: &Name, namespace: Namespace) {
        let meanings = self.bound.get(&(namespace, name.text.clone())).map_or(&[][..], |it| it);
        let found = meanings.iter().rfind(|(at, _)| !self.later.contains(at)).or(meanings.first());
        let target = match (found, namespace) {
            (Some(&(_, id)), _) => Target::Symbol(id),
            (None, Namespace::Orc) => Target::Library(name.text.clone()),
            (None, Namespace::Formulas) => Target::BuiltInProp(name.text.clone()),
            (None, _) => return,
        };
        self.index.uses.insert(name.span, target);
    }

    fn types(&mut self, names: &[Name]) {
        names.iter().for_each(|name| self.refer(name, Namespace::Types));
    }

    fn file(&mut self, file: &File) {
        let globals = Vec::from_iter(file.items.iter().map(|item| self.global(item)));
        let mut depths = Vec::new();
        for run in file.items.chunk_by(|a, b| matches!((a, b), (Item::Decl(_), Item::Decl(_)))) {
            let declared = self.decls(&decls_among(run));
            self.index.top.extend(declared);
            depths.extend(run.iter().map(|_| self.order.len()));
        }
        file.goal.iter().for_each(|goal| self.expr(goal));
        for ((item, id), depth) in file.items.iter().zip(globals).zip(depths) {
            self.later = depth..self.order.len();
            self.item(item, id);
        }
    }

    /// Binds the name of a model declaration, which is seen everywhere.
    fn global(&mut self, item: &Item) -> Option<SymbolId> {
        let (name, role, end) = match item {
            Item::Param { name, value } => (name, Role::Param, value.span.end),
            Item::Place(Place { name, kind: PlaceKind::Site, .. }) => (name, Role::Site, 0),
            Item::Place(Place { name, kind: PlaceKind::Node, .. }) => (name, Role::Node, 0),
            Item::Place(Place { name, kind: PlaceKind::Spec, .. }) => (name, Role::Spec, 0),
            Item::Prop { name, body, .. } => (name, Role::Prop, body.span.end),
            Item::Formula { name, body, .. } => (name, Role::Formula, body.span.end),
            Item::Check(check) => (&check.name, Role::Check, check.span.end),
            Item::Decl(_) | Item::Network { .. } => return None,
        };
        let id = self.symbol(name, role, end);
        self.bind(id, 0);
        self.index.top.push(id);
        Some(id)
    }

    fn item(&mut self, item: &Item, id: Option<SymbolId>) {
        let depth = self.order.len();
        match item {
            Item::Decl(_) => {}
            Item::Param { value, .. } => self.setting(value),
            Item::Network { site, settings } => {
                site.iter().for_each(|site| self.refer(site, Namespace::Orc));
                settings.iter().for_each(|(_, value)| self.setting(value));
            }
            Item::Place(place) => id.into_iter().for_each(|id| self.place(place, id)),
            Item::Prop { params, body, .. } => {
                self.variables(params, Role::Variable);
                self.expr(body);
            }
            Item::Formula { params, body, .. } => {
                self.variables(params, Role::Variable);
                self.formula(body);
            }
            Item::Check(check) => self.check(check),
        }
        self.leave(depth, id.map_or(0, |id| self.index[id].extent.end));
    }

    fn place(&mut self, place: &Place, id: SymbolId) {
        let Span { file, mut end, .. } = place.name.span;
        if let Some((name, list)) = &place.family {
            self.expr(list);
            self.variables([name], Role::Variable);
            end = self.index.after(file, list.span.end).map_or(end, |close| close.end);
        }
        end = self.index.after(file, end).map_or(end, |open| open.end);
        let members = self.decls(&Vec::from_iter(&place.decls));
        place.goal.iter().for_each(|goal| self.expr(goal));
        let extents = members.iter().map(|&member| self.index[member].extent);
        let includes = place.decls.iter().filter_map(|decl| match decl {
            Decl::Include { span, .. } => Some(*span),
            _ => None,
        });
        let parts = extents.chain(includes).chain(place.goal.as_ref().map(|goal| goal.span));
        end = parts.filter(|part| part.file == file).fold(end, |end, part| end.max(part.end));
        let close = self.index.after(file, end).filter(|token| token.kind == Kind::CloseBrace);
        self.index[id].extent.end = close.map_or(end, |close| close.end);
        self.index[id].members = members;
    }

    fn check(&mut self, check: &Check) {
        self.formula(&check.query.formula);
        for (name, value) in &check.with {
            self.refer(name, Namespace::Orc);
            self.setting(value);
        }
        check.within.iter().for_each(|bound| self.setting(bound));
        if let Some(Expect::Time(time)) = &check.expect {
            self.setting(time);
        }
    }

    fn setting(&mut self, setting: &Setting) {
        deep(|| match &setting.kind {
            SettingKind::Literal(_) | SettingKind::Fraction(..) => {}
            SettingKind::Name(name) => self.refer(name, Namespace::Orc),
            SettingKind::Member(name, index) => {
                self.refer(name, Namespace::Orc);
                self.setting(index);
            }
            SettingKind::List(items) => items.iter().for_each(|item| self.setting(item)),
            SettingKind::Range { from, to, step } => {
                [from].into_iter().chain(to).chain(step).for_each(|part| self.setting(part));
            }
        })
    }

    fn formula(&mut self, formula: &Formula) {
        use FormulaKind::*;
        deep(|| match &formula.kind {
            Bool(_) => {}
            Atom { name, args } => {
                self.refer(name, Namespace::Formulas);
                self.index.arguments.push(Span { start: name.span.end, ..formula.span });
                args.iter().for_each(|arg| self.expr(arg));
            }
            Not(inner) | Always(inner) | Eventually(inner) => self.formula(inner),
            Deadline(limit, inner) => {
                self.setting(limit);
                self.formula(inner);
            }
            Binary(_, left, right) => [left, right].into_iter().for_each(|it| self.formula(it)),
            Quantified { var, list, body, .. } => {
                let depth = self.order.len();
                self.index.arguments.push(Span { start: var.span.end, ..list.span });
                self.expr(list);
                self.variables([var], Role::Variable);
                self.formula(body);
                self.leave(depth, formula.span.end);
            }
        })
    }

    /// Brings the declarations' names into scope, and gives them.
    fn decls(&mut self, decls: &[&Decl]) -> Vec<SymbolId> {
        let mut declared = Vec::new();
        for group in decls.chunk_by(|a, b| a.joins_group() && b.joins_group()) {
            let depth = self.order.len();
            match group[0] {
                Decl::Def { .. } | Decl::Signature { .. } => self.defs(group),
                Decl::Val { pattern, value, .. } => {
                    self.expr(value);
                    self.pattern(pattern, Some(value), Role::Val, value.span.end);
                }
                Decl::Datatype { name, constructors, .. } => {
                    self.variables([name], Role::Type);
                    self.variables(constructors.iter().map(|it| &it.name), Role::Constructor);
                    constructors.iter().for_each(|constructor| self.types(&constructor.types));
                }
                Decl::TypeAlias { name, types, .. } => {
                    self.types(types);
                    self.variables([name], Role::Type);
                }
                Decl::Import { name, span, .. } => {
                    let id = self.symbol(name, Role::Val, span.end);
                    self.bind(id, span.end);
                }
                Decl::Include { path, span, .. } => self.include(path, *span),
            }
            declared.extend(self.order[depth..].iter().map(|&(id, _)| id));
        }
        declared
    }

    /// The clauses of one name make one symbol, which every def of the group sees.
    fn defs(&mut self, group: &[&Decl]) {
        let (mut ids, mut from) = (HashMap::new(), None);
        for decl in group {
            let Decl::Def { name, class, clause } = decl else { continue };
            let id = *ids.entry(&name.text).or_insert_with(|| {
                let id = self.symbol(name, if *class { Role::Class } else { Role::Def }, 0);
                self.bind(id, *from.get_or_insert(name.span.start));
                id
            });
            self.index[id].extent.end = clause.span.end;
        }
        for decl in group {
            match decl {
                Decl::Def { name, class, clause } => {
                    self.refer(name, Namespace::Orc);
                    let members = self.clause(clause);
                    self.index[ids[&name.text]].members.extend(members.iter().filter(|_| *class));
                }
                Decl::Signature { name, types, .. } => {
                    self.refer(name, Namespace::Orc);
                    self.types(types);
                }
                _ => {}
            }
        }
    }

    /// Gives the declarations that its body opens with.
    fn clause(&mut self, clause: &Clause) -> Vec<SymbolId> {
        let (depth, mut body, mut leading) = (self.order.len(), &clause.body, Vec::new());
        self.variables(&clause.type_params, Role::Type);
        for param in &clause.params {
            self.pattern(param, None, Role::Variable, clause.span.start);
        }
        self.types(&clause.result);
        clause.guard.iter().for_each(|guard| self.expr(guard));
        while let ExprKind::Block { decls, body: inner } = &body.kind {
            leading.extend(self.decls(&Vec::from_iter(decls)));
            body = inner;
        }
        self.expr(body);
        self.leave(depth, clause.span.end);
        leading
    }

    fn pattern(&mut self, pattern: &Pattern, value: Option<&Expr>, role: Role, from: u32) {
        for part in pattern.parts() {
            match &part.kind {
                PatternKind::Var(name) | PatternKind::As(_, name) => {
                    let value = value.filter(|_| part.span == pattern.span).map(|it| it.span.end);
                    let id =
                        self.symbol(name, role, value.filter(|_| role == Role::Val).unwrap_or(0));
                    self.index[id].value_end = value;
                    self.bind(id, from);
                }
                PatternKind::Call(name, _) => self.refer(name, Namespace::Orc),
                PatternKind::Typed(_, types) => self.types(types),
                _ => {}
            }
        }
    }

    fn expr(&mut self, expr: &Expr) {
        let depth = self.order.len();
        deep(|| match &expr.kind {
            ExprKind::Var(name) => self.refer(name, Namespace::Orc),
            ExprKind::Sequence { left: source, pattern: Some(pattern), right: scope }
            | ExprKind::Prune { left: scope, pattern: Some(pattern), right: source } => {
                self.expr(source);
                let from = scope.span.start.min(pattern.span.end);
                self.pattern(pattern, Some(source), Role::Variable, from);
                self.expr(scope);
                self.leave(depth, scope.span.end);
            }
            ExprKind::Lambda(clause) => _ = self.clause(clause),
            ExprKind::Block { decls, body } => {
                self.decls(&Vec::from_iter(decls));
                self.expr(body);
                self.leave(depth, body.span.end);
            }
            kind => {
                if let ExprKind::Call { types, .. } | ExprKind::Typed { types, .. } = kind {
                    self.types(types);
                }
                expr.operands().into_iter().for_each(|operand| self.expr(operand));
            }
        })
    }

    /// One that cannot be read adds nothing. The compiler says why.
    fn include(&mut self, name: &str, span: Span) {
        let path = Path::new(&self.index.sources.get(span.file).name).with_file_name(name);
        let identity = uris::identity(&path);
        let is_allowed = self.chain.len() <= limits::INCLUDE_DEPTH
            && self.index.tokens.len() <= limits::INCLUDES
            && self.bytes <= limits::SOURCE_BYTES
            && !self.chain.contains(&identity);
        let Some(text) = is_allowed.then(|| (self.read)(&path)).flatten() else { return };
        let (id, file) = self.parse(&path.to_string_lossy(), text);
        if let Some(quoted) = self.index.before(span.file, span.end).last() {
            self.index.uses.insert(quoted.span(span.file), Target::Include(id));
        }
        let outer = self.include_start;
        self.include_start.get_or_insert(span.end);
        self.chain.push(identity);
        deep(|| self.decls(&decls_among(&file.items)));
        self.chain.pop();
        self.include_start = outer;
    }
}

fn decls_among(items: &[Item]) -> Vec<&Decl> {
    items
        .iter()
        .filter_map(|item| if let Item::Decl(it) = item { Some(it) } else { None })
        .collect()
}
