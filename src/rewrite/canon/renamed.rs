//! Forms with their ids renamed, and the names of calls, which have to follow a renaming.

use std::sync::LazyLock;

use super::format::Canonical;
use super::forms::{form, hash_of, pack};
use super::read::Reader;
use crate::budget::StopReason;
use crate::rewrite::effect::Request;
use crate::rewrite::image::Image;
use crate::rewrite::machine::{Context, Machine};
use crate::rewrite::renaming::{IDS_IN_A_CALL, Renaming, code_of};
use crate::value::Value;

/// The form of a machine. If the renaming is not one to one, the result is only good for a hash.
pub fn renamed(context: Context, state: &[u8], by: &Renaming) -> Result<Canonical, StopReason> {
    let mut machine = Machine::new(context);
    Reader::new(state, 0, 0).renaming(by).machine(&mut machine, &[]);
    form(&machine)
}

/// The same for packed values.
pub fn renamed_values(values: &[u8], by: &Renaming) -> Canonical {
    pack(&Reader::new(values, 0, 0).renaming(by).values())
}

/// The hash that names a call.
pub fn fingerprint(image: &Image, request: &Request) -> u32 {
    static BLIND: LazyLock<Renaming> = LazyLock::new(|| Renaming::new(|_| 0));
    if !image.has_ids {
        return hash_of((request.site, request.method, pack(&request.args))) as u32;
    }
    let site = image.place(request.site);
    let element = site.inputs.last().filter(|_| image.code_of(request.site).family.is_some());
    let values = Vec::from_iter(element.into_iter().chain(&request.args).cloned());
    let blind = (site.declaration, request.method, renamed_values(&pack(&values), &BLIND));
    let mut hash = (hash_of(blind) as u32).to_be_bytes();
    // Those in a set are left out, since which comes first changes with a renaming.
    let mut codes = values.iter().flat_map(Value::walk).filter_map(|it| code_of(it.id()?));
    hash[..IDS_IN_A_CALL].fill_with(|| codes.next().unwrap_or(0));
    u32::from_be_bytes(hash)
}
