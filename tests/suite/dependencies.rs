//! Which file of a crate depends on which, read from the source text.
//!
//! A file depends on another if it names that module or anything defined there, through any number
//! of re-exports, or calls on `self` a method that is defined there. A `mod.rs` may re-export its
//! own folder for free, and `#[cfg(test)]` code is left out. No types are inferred, so a method
//! called on anything but `self` is not seen.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit::{self, Visit};

/// The text of each file, by its path under `src/`.
pub type Tree = BTreeMap<String, String>;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Dependency {
    pub from: String,
    pub to: String,
    /// As `from` writes it.
    pub name: String,
}

type Path = Vec<String>;

#[derive(Default)]
struct Module {
    file: String,
    defined: BTreeSet<String>,
    /// Each `use`, with the name that it binds. One inside a function counts for the whole module.
    imports: Vec<(String, Path)>,
    globs: Vec<Path>,
    mentions: Vec<Mention>,
    /// The type of each `impl` block, with one of its members.
    members: Vec<(Path, String)>,
}

struct Mention {
    path: Path,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Inline,
    Import,
    ReExport,
}

/// Each module, by its path from the crate's root.
struct Crate(BTreeMap<Path, Module>);

/// What a path stands for. `Item` holds the path of its definition.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Target {
    Module(Path),
    Item(Path),
}

/// The state of resolving one path.
#[derive(Default)]
struct Resolution {
    /// The modules that the path and its re-exports lead through.
    passed: BTreeSet<Path>,
    /// Each item of which the path names a member, with that member.
    members: Vec<(Path, String)>,
    /// The look-ups under way, since `use` lines may refer to each other.
    open: Vec<(Path, String)>,
}

/// The dependencies between the files that `lib.rs` leads to.
pub fn dependencies(tree: &Tree) -> BTreeSet<Dependency> {
    let mut krate = Crate(BTreeMap::new());
    Reader::read_file(tree, &mut krate, Vec::new(), "lib.rs".into());
    let homes = krate.homes_of_members();
    let mut found = BTreeSet::new();
    for (at, module) in &krate.0 {
        for Mention { path, kind } in &module.mentions {
            let mut resolution = Resolution::default();
            let targets = krate.resolve(at, path, &mut resolution);
            // A lone name in an expression is no module, even if a module has that name.
            let is_lone = *kind == Kind::Inline && path.len() == 1;
            let named = targets.iter().filter_map(|target| match target {
                Target::Item(item) => Some(&item[..item.len() - 1]),
                Target::Module(_) if is_lone => None,
                Target::Module(module) => (!at.starts_with(module)).then_some(&module[..]),
            });
            let passed = resolution.passed.iter().filter(|it| !is_lone && !at.starts_with(it));
            let modules = named.chain(passed.map(Vec::as_slice));
            let modules = modules.filter(|it| !(*kind == Kind::ReExport && it.starts_with(at)));
            // Only types could tell apart the `from` of several `impl` blocks.
            let members = resolution.members.iter().filter_map(|member| homes.get(member));
            let members = members.filter(|files| files.len() == 1).flatten().copied();
            let files = modules.map(|module| krate.0[module].file.as_str()).chain(members);
            found.extend(files.filter(|file| *file != module.file).map(|file| Dependency {
                from: module.file.clone(),
                to: file.into(),
                name: path.join("::"),
            }));
        }
    }
    found
}

fn child(parent: &[String], name: &str) -> Path {
    [parent, &[name.into()]].concat()
}

impl Crate {
    /// The files that define each member of each type.
    fn homes_of_members(&self) -> BTreeMap<(Path, String), BTreeSet<&str>> {
        let mut homes = BTreeMap::<_, BTreeSet<_>>::new();
        for (at, module) in &self.0 {
            for (owner, member) in &module.members {
                for target in self.resolve(at, owner, &mut Resolution::default()) {
                    if let Target::Item(owner) = target {
                        homes.entry((owner, member.clone())).or_default().insert(&*module.file);
                    }
                }
            }
        }
        homes
    }

    /// There may be several targets, since a function may share its name with a module.
    fn resolve(&self, at: &Path, path: &[String], state: &mut Resolution) -> BTreeSet<Target> {
        let mut targets = BTreeSet::from([Target::Module(at.clone())]);
        for name in path {
            // A module sorts before an item, and is the one that has parts.
            let Some(scope) = targets.first().cloned() else { break };
            match scope {
                Target::Module(module) => {
                    targets = self.look_up(&module, name, state);
                    state.passed.insert(module);
                }
                Target::Item(item) => {
                    state.members.push((item, name.clone()));
                    break;
                }
            }
        }
        targets
    }

    fn look_up(&self, at: &Path, name: &str, state: &mut Resolution) -> BTreeSet<Target> {
        match name {
            "crate" => return [Target::Module(Vec::new())].into(),
            "self" => return [Target::Module(at.clone())].into(),
            "super" => return [Target::Module(at[..at.len() - 1].to_vec())].into(),
            _ => {}
        }
        let (module, path, key) = (&self.0[at], child(at, name), (at.clone(), name.to_string()));
        let mut found = BTreeSet::new();
        found.extend(self.0.contains_key(&path).then(|| Target::Module(path.clone())));
        found.extend(module.defined.contains(name).then_some(Target::Item(path)));
        if state.open.contains(&key) {
            return found;
        }
        state.open.push(key);
        for (_, path) in module.imports.iter().filter(|(bound, _)| bound == name) {
            found.extend(self.resolve(at, path, state));
        }
        for glob in &module.globs {
            // A glob that does not supply the name must leave no trace.
            let mut attempt = Resolution { open: state.open.clone(), ..Resolution::default() };
            if found.is_empty()
                && let Some(Target::Module(source)) = self.resolve(at, glob, &mut attempt).first()
            {
                found = self.look_up(source, name, &mut attempt);
            }
        }
        state.open.pop();
        found
    }
}

/// Collects what one module defines and mentions.
struct Reader<'a> {
    tree: &'a Tree,
    krate: &'a mut Crate,
    at: Path,
    module: Module,
    /// The type of the `impl` block being read.
    owner: Option<Path>,
}

fn is_test_only(node: &impl ToTokens) -> bool {
    let mut tokens = node.to_token_stream().into_iter();
    while matches!(tokens.next(), Some(TokenTree::Punct(it)) if it.as_char() == '#') {
        let attribute = tokens.next().expect("`#` opens an attribute").to_string().replace(' ', "");
        if attribute == "[cfg(test)]" || attribute.starts_with("[cfg(all(test,") {
            return true;
        }
    }
    false
}

fn segments(path: &syn::Path) -> Path {
    path.segments.iter().map(|segment| segment.ident.to_string()).collect()
}

fn defined_name(item: &syn::Item) -> Option<&syn::Ident> {
    match item {
        syn::Item::Const(it) => Some(&it.ident),
        syn::Item::Enum(it) => Some(&it.ident),
        syn::Item::Fn(it) => Some(&it.sig.ident),
        syn::Item::Macro(it) => it.ident.as_ref(),
        syn::Item::Static(it) => Some(&it.ident),
        syn::Item::Struct(it) => Some(&it.ident),
        syn::Item::Trait(it) => Some(&it.ident),
        syn::Item::Type(it) => Some(&it.ident),
        syn::Item::Union(it) => Some(&it.ident),
        _ => None,
    }
}

impl Reader<'_> {
    fn read_file(tree: &Tree, krate: &mut Crate, at: Path, file: String) {
        let parsed = syn::parse_file(&tree[&file]).unwrap_or_else(|why| panic!("{file}: {why}"));
        Reader::read(tree, krate, at, file, &parsed.items);
    }

    fn read(tree: &Tree, krate: &mut Crate, at: Path, file: String, items: &[syn::Item]) {
        let module = Module { file, ..Module::default() };
        let mut reader = Reader { tree, krate, at, module, owner: None };
        for item in items.iter().filter(|item| !is_test_only(item)) {
            reader.module.defined.extend(defined_name(item).map(ToString::to_string));
            reader.visit_item(item);
        }
        reader.krate.0.insert(reader.at, reader.module);
    }

    fn mention(&mut self, mut path: Path) {
        if let Some(owner) = self.owner.as_ref().filter(|_| path[0] == "Self") {
            path.splice(..1, owner.clone());
        }
        self.module.mentions.push(Mention { path, kind: Kind::Inline });
    }

    fn import(&mut self, prefix: &[String], tree: &syn::UseTree, kind: Kind) {
        let extended = |name: &syn::Ident| match name.to_string().as_str() {
            "self" if !prefix.is_empty() => prefix.to_vec(),
            name => child(prefix, name),
        };
        let (path, bound) = match tree {
            syn::UseTree::Path(it) => return self.import(&extended(&it.ident), &it.tree, kind),
            syn::UseTree::Group(it) => {
                return it.items.iter().for_each(|tree| self.import(prefix, tree, kind));
            }
            syn::UseTree::Name(it) => (extended(&it.ident), extended(&it.ident).pop()),
            syn::UseTree::Rename(it) => (extended(&it.ident), Some(it.rename.to_string())),
            syn::UseTree::Glob(_) => (prefix.to_vec(), None),
        };
        match bound {
            Some(bound) => self.module.imports.push((bound, path.clone())),
            None => self.module.globs.push(path.clone()),
        }
        self.module.mentions.push(Mention { path, kind });
    }

    /// Finds paths and calls on `self` in the arguments of a macro or an attribute, which have no
    /// grammar of their own.
    fn scan(&mut self, tokens: TokenStream) {
        let tokens = Vec::from_iter(tokens);
        let is = |at: usize, text: &str| match tokens.get(at) {
            Some(TokenTree::Group(group)) => text == "(" && group.to_string().starts_with('('),
            token => token.is_some_and(|token| token.to_string() == text),
        };
        let mut at = 0;
        while let Some(token) = tokens.get(at) {
            let after_dot = at > 0 && is(at - 1, ".") && !(at > 1 && is(at - 2, "."));
            match token {
                TokenTree::Group(group) => self.scan(group.stream()),
                TokenTree::Ident(name) if !after_dot => {
                    let mut path = vec![name.to_string()];
                    while is(at + 1, ":") && is(at + 2, ":") && at + 3 < tokens.len() {
                        at += 3;
                        path.push(tokens[at].to_string());
                    }
                    self.mention(path);
                }
                TokenTree::Ident(name) if at > 1 && is(at - 2, "self") && is(at + 1, "(") => {
                    self.mention(vec!["Self".into(), name.to_string()]);
                }
                _ => {}
            }
            at += 1;
        }
    }
}

impl<'ast> Visit<'ast> for Reader<'_> {
    fn visit_item_mod(&mut self, item: &'ast syn::ItemMod) {
        let at = child(&self.at, &item.ident.to_string());
        if let Some((_, items)) = &item.content {
            return Reader::read(self.tree, self.krate, at, self.module.file.clone(), items);
        }
        let stem = at.join("/");
        let mut files = [format!("{stem}.rs"), format!("{stem}/mod.rs")].into_iter();
        let file = files.find(|file| self.tree.contains_key(file));
        let file = file.unwrap_or_else(|| panic!("the module {stem} has no file"));
        Reader::read_file(self.tree, self.krate, at, file);
    }

    fn visit_item_use(&mut self, item: &'ast syn::ItemUse) {
        let is_private = matches!(item.vis, syn::Visibility::Inherited);
        self.import(&[], &item.tree, if is_private { Kind::Import } else { Kind::ReExport });
    }

    fn visit_item_impl(&mut self, item: &'ast syn::ItemImpl) {
        let owner = match &*item.self_ty {
            syn::Type::Path(it) => Some(segments(&it.path)),
            _ => None,
        };
        let outer = std::mem::replace(&mut self.owner, owner);
        visit::visit_item_impl(self, item);
        self.owner = outer;
    }

    fn visit_impl_item(&mut self, item: &'ast syn::ImplItem) {
        if is_test_only(item) {
            return;
        }
        let name = match item {
            syn::ImplItem::Const(it) => Some(it.ident.to_string()),
            syn::ImplItem::Fn(it) => Some(it.sig.ident.to_string()),
            _ => None,
        };
        self.module.members.extend(self.owner.clone().zip(name));
        visit::visit_impl_item(self, item);
    }

    fn visit_stmt(&mut self, statement: &'ast syn::Stmt) {
        if !is_test_only(statement) {
            visit::visit_stmt(self, statement);
        }
    }

    fn visit_field(&mut self, field: &'ast syn::Field) {
        if !is_test_only(field) {
            visit::visit_field(self, field);
        }
    }

    fn visit_expr_method_call(&mut self, call: &'ast syn::ExprMethodCall) {
        if matches!(&*call.receiver, syn::Expr::Path(it) if it.path.is_ident("self")) {
            self.mention(vec!["Self".into(), call.method.to_string()]);
        }
        visit::visit_expr_method_call(self, call);
    }

    fn visit_path(&mut self, path: &'ast syn::Path) {
        self.mention(segments(path));
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &'ast syn::Macro) {
        self.visit_path(&call.path);
        self.scan(call.tokens.clone());
    }

    fn visit_meta_list(&mut self, list: &'ast syn::MetaList) {
        self.scan(list.tokens.clone());
    }

    /// The path in `pub(in crate::a)` uses nothing.
    fn visit_visibility(&mut self, _: &'ast syn::Visibility) {}
}
