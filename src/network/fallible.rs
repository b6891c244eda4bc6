//! The places that `fallible` names.

use std::fmt;

use crate::rewrite::{Image, PlaceId};
use crate::syntax::Diagnostic;
use crate::syntax::ast::{Name, Setting, SettingKind};
use crate::value::Value;

/// A place, a family, or one member of a family.
#[derive(Clone, Debug)]
pub struct Fallible {
    name: Name,
    index: Option<Value>,
}

pub fn read_fallible(
    setting: &Setting,
    value: &dyn Fn(&Setting) -> Result<Value, Diagnostic>,
) -> Result<Vec<Fallible>, Diagnostic> {
    let items = match &setting.kind {
        SettingKind::List(items) => items,
        _ => std::slice::from_ref(setting),
    };
    let read = |item: &Setting| match &item.kind {
        SettingKind::Name(name) => Ok(Fallible { name: name.clone(), index: None }),
        SettingKind::Member(name, index) => {
            Ok(Fallible { name: name.clone(), index: Some(value(index)?) })
        }
        _ => Err(Diagnostic::at(item.span, "`fallible` lists places, and this is none")
            .help("write their names without quotes, as in [Store, Fork(2)]")),
    };
    items.iter().map(read).collect()
}

impl Fallible {
    pub fn places(&self, image: &Image) -> Result<Vec<PlaceId>, Diagnostic> {
        let name_of = |id| &*image.code_of(id).name.text;
        let has_index = |id, index: &Value| {
            let element = image.place(id).inputs.last();
            image.code_of(id).family.is_some() && element.is_some_and(|it| it.equals(index))
        };
        let named = image.ids().filter(|&id| name_of(id) == &*self.name.text);
        let found =
            Vec::from_iter(named.filter(|&id| self.index.iter().all(|index| has_index(id, index))));
        let is_family = || {
            image
                .program
                .places
                .iter()
                .any(|it| it.name.text == self.name.text && it.family.is_some())
        };
        if found.is_empty() && (self.index.is_some() || !is_family()) {
            let message = format!("`fallible` names {self}, but there is no such place");
            let others = image.ids().map(name_of).filter(|&name| name != &*self.name.text);
            return Err(Diagnostic::at(self.name.span, message).suggest(&self.name.text, others));
        }
        Ok(found)
    }
}

impl fmt::Display for Fallible {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name.text)?;
        self.index.iter().try_for_each(|index| write!(f, "({index})"))
    }
}
