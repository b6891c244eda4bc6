//! Values as JSON, exactly: decoding what was encoded gives the same value, down to a decimal's scale.
//!
//! Nothing in the form depends on how the model was compiled, so a program in any language can read
//! and write it. Decoding builds only values that the model could have built itself.

use std::collections::HashMap;
use std::sync::Arc;

use bigdecimal::BigDecimal;
use num_bigint::BigInt;
use num_rational::BigRational;
use serde_json::{Map, json};

use super::limits::{DIGITS, NESTING, VALUE_BYTES};
use crate::compile::{Builtin, Constant, PlaceCode};
use crate::library;
use crate::rewrite::Image;
use crate::value::{Id, Number, PlaceName, Tag, Text, Value};

pub type Json = serde_json::Value;

/// Past this, a reader that has only doubles would round.
const PLAIN_INTEGERS: u64 = 1 << 53;
/// No part of a value takes more bytes than this for each unit of [`Encoder::weight`].
const BYTES_PER_WEIGHT: usize = 64;
/// In a log, this key stands in for a value that is past the limits.
const UNSENDABLE: &str = "unsendable";

pub struct Codec<'a> {
    image: &'a Image,
    /// The constructors of each name, in the order of their declarations.
    tags: HashMap<Text, Vec<Arc<Tag>>>,
}

/// Why the value that `json` stands in for cannot be sent, if it is such a stand-in.
pub fn unsendable(json: &Json) -> Option<&str> {
    json.get(UNSENDABLE)?.as_str()
}

impl<'a> Codec<'a> {
    pub fn new(image: &'a Image) -> Codec<'a> {
        let declared = image.program.constants.iter().filter_map(|constant| match constant {
            Constant::Constructor { name, arity, declaration } if *declaration != 0 => {
                let (name, arity) = (name.clone(), *arity as u32);
                Some(Arc::new(Tag { name, arity, declaration: *declaration, fresh: None }))
            }
            _ => None,
        });
        let mut all: Vec<_> = declared.chain([Tag::some(), Tag::none()]).collect();
        all.sort_by_key(|tag| tag.declaration);
        let mut tags: HashMap<Text, Vec<_>> = HashMap::new();
        all.into_iter().for_each(|tag| tags.entry(tag.name.clone()).or_default().push(tag));
        Codec { image, tags }
    }

    /// The values of one message. If they are past a limit, there is one [`unsendable`] stand-in.
    pub fn encode(&self, values: &[Value]) -> Vec<Json> {
        self.encode_within(values, VALUE_BYTES)
    }

    pub fn encode_within(&self, values: &[Value], most_bytes: usize) -> Vec<Json> {
        let mut encoder = Encoder { codec: self, weight: 0, most_bytes };
        let encoded = encoder.all(values, 1).and_then(|all| {
            let fits = encoder.weight <= most_bytes / BYTES_PER_WEIGHT
                || serde_json::to_vec(&all).is_ok_and(|bytes| bytes.len() <= most_bytes);
            if fits { Ok(all) } else { Err(too_large(most_bytes)) }
        });
        encoded.unwrap_or_else(|why| vec![json!({ UNSENDABLE: why })])
    }

    pub fn decode(&self, values: &[Json]) -> Result<Vec<Value>, String> {
        self.all(values, 1)
    }

    fn all(&self, values: &[Json], depth: usize) -> Result<Vec<Value>, String> {
        values.iter().map(|json| self.value(json, depth)).collect()
    }

    fn value(&self, json: &Json, depth: usize) -> Result<Value, String> {
        if depth > NESTING {
            return Err(too_deep());
        }
        Ok(match json {
            Json::Null => Value::Null,
            Json::Bool(truth) => Value::Bool(*truth),
            Json::String(text) => Value::string(text.as_str()),
            Json::Array(items) => Value::list(self.all(items, depth + 1)?),
            Json::Number(number) => Value::Int(number.as_i64().ok_or_else(|| {
                format!(
                    "{number} is not a 64-bit integer; write other numbers as text, as in \
                     {{\"decimal\": \"1.5\"}}"
                )
            })?),
            Json::Object(fields) => self.object(fields, depth + 1)?.ok_or_else(|| {
                let shown: String = json.to_string().chars().take(80).collect();
                format!("{shown} is no Orc value")
            })?,
        })
    }

    /// `depth` is that of the parts.
    fn object(&self, fields: &Map<String, Json>, depth: usize) -> Result<Option<Value>, String> {
        let mut fields: Vec<_> = fields.iter().map(|(key, json)| (key.as_str(), json)).collect();
        fields.sort_by_key(|&(key, _)| key);
        Ok(match fields[..] {
            [("signal", Json::Bool(true))] => Some(Value::Signal),
            [("tuple", Json::Array(items))] => Some(Value::tuple(self.all(items, depth)?)),
            [(kind @ ("set" | "map"), Json::Array(items))] => {
                let items = self.all(items, depth)?;
                let made =
                    if kind == "set" { library::set_of(items) } else { library::map_of(items) };
                Some(made.map_err(|why| format!("in a {kind}, {why}"))?)
            }
            [("id", nth), ("of", count)] => id(nth, count).map(Value::Id),
            [("record", Json::Object(fields))] => {
                let field = |(name, json): (&String, _)| {
                    self.value(json, depth).map(|value| (Text::from(name.as_str()), value))
                };
                Some(Value::record(fields.iter().map(field).collect::<Result<_, _>>()?))
            }
            [("items", Json::Array(items)), ref nth @ .., ("tag", Json::String(name))] => {
                let tag = self.tag(name, nth)?;
                if tag.arity as usize != items.len() {
                    return Err(format!("{name} takes {} items, not {}", tag.arity, items.len()));
                }
                Some(Value::tagged(tag, self.all(items, depth)?))
            }
            [("constructor", Json::String(name)), ref nth @ ..] => {
                Some(Value::Constructor(self.tag(name, nth)?))
            }
            [("builtin", Json::String(name))] => {
                Builtin::named(name).filter(|builtin| builtin.is_pure()).map(Value::Builtin)
            }
            [("place", Json::String(name))] => Some(self.place(name, None)?),
            [("index", index), ("place", Json::String(name))] => {
                Some(self.place(name, Some(self.value(index, depth)?))?)
            }
            [("member", Json::String(name)), ("of", receiver)] => {
                self.member(self.value(receiver, depth)?, name.as_str().into())
            }
            [(_, Json::String(text))] if text.len() > DIGITS => return Err(too_long()),
            [(kind, Json::String(text))] => number(kind, text),
            _ => None,
        })
    }

    fn tag(&self, name: &str, rest: &[(&str, &Json)]) -> Result<Arc<Tag>, String> {
        let nth = match rest {
            [] => Some(0),
            [("nth", nth)] => nth.as_u64().and_then(|nth| usize::try_from(nth).ok()),
            _ => None,
        };
        let found = self.tags.get(name).zip(nth).and_then(|(tags, nth)| tags.get(nth));
        found.cloned().ok_or_else(|| format!("the model has no such constructor as `{name}`"))
    }

    fn declaration(&self, name: &str) -> Option<&PlaceCode> {
        self.image.program.places.iter().find(|place| &*place.name.text == name)
    }

    fn place(&self, name: &str, index: Option<Value>) -> Result<Value, String> {
        match self.declaration(name) {
            None => Err(format!("the model has no place `{name}`")),
            Some(code) if index.is_some() && code.family.is_none() => {
                Err(format!("{name} is no family, so it takes no index"))
            }
            Some(_) => Ok(Value::Place(Arc::new(PlaceName { name: name.into(), index }))),
        }
    }

    fn member(&self, receiver: Value, name: Text) -> Option<Value> {
        let Value::Place(place) = &receiver else { return library::member(&receiver, &name).ok() };
        self.declaration(&place.name)?.method(&name)?;
        Some(Value::member(receiver, name))
    }
}

fn number(kind: &str, text: &str) -> Option<Value> {
    let integer = |text: &str| text.parse::<BigInt>().ok();
    match kind {
        "int" => integer(text).map(Value::integer),
        "decimal" => text.parse().ok().filter(has_modest_scale).map(Value::decimal),
        "double" => text.parse().ok().map(Value::double),
        "fraction" => {
            let (above, below) = text.split_once('/').unwrap_or((text, "1"));
            let below = integer(below).filter(|below| *below > BigInt::ZERO)?;
            Some(Value::from_fraction(BigRational::new(integer(above)?, below)))
        }
        _ => None,
    }
}

/// On the wire, ids count from 1, as they do in print.
fn id(nth: &Json, count: &Json) -> Option<Id> {
    let [nth, count] = [nth, count].map(|it| u32::try_from(it.as_u64()?).ok());
    Some(Id { count: count?, index: nth?.checked_sub(1)? }).filter(|id| id.index < id.count)
}

fn has_modest_scale(decimal: &BigDecimal) -> bool {
    decimal.fractional_digit_count().unsigned_abs() <= DIGITS as u64
}

struct Encoder<'c> {
    codec: &'c Codec<'c>,
    /// A lower bound on the bytes so far. Values share parts, so a small one may be a huge tree.
    weight: usize,
    most_bytes: usize,
}

impl Encoder<'_> {
    fn all<'v>(
        &mut self,
        values: impl IntoIterator<Item = &'v Value>,
        depth: usize,
    ) -> Result<Vec<Json>, String> {
        values.into_iter().map(|value| self.value(value, depth)).collect()
    }

    fn text(&mut self, text: &str) -> String {
        self.weight += text.len();
        text.into()
    }

    fn value(&mut self, value: &Value, depth: usize) -> Result<Json, String> {
        self.weight += 1;
        if self.weight > self.most_bytes {
            return Err(too_large(self.most_bytes));
        }
        if depth > NESTING {
            return Err(too_deep());
        }
        let inner = depth + 1;
        Ok(match value {
            Value::Signal => object([("signal", true.into())]),
            Value::Null => Json::Null,
            Value::Bool(truth) => Json::Bool(*truth),
            Value::Int(small) if small.unsigned_abs() <= PLAIN_INTEGERS => (*small).into(),
            Value::Int(large) => object([("int", large.to_string().into())]),
            Value::Number(number) => self.number(number)?,
            Value::String(text) => self.text(text).into(),
            Value::Nil | Value::Cons(_) => {
                self.all(value.items().into_iter().flatten(), inner)?.into()
            }
            Value::Tuple(items) => object([("tuple", self.all(&items.0, inner)?.into())]),
            Value::Set(items) => object([("set", self.all(&items.0, inner)?.into())]),
            Value::Map(pairs) => object([("map", self.all(&pairs.0, inner)?.into())]),
            Value::Id(id) => object([("id", (id.index + 1).into()), ("of", id.count.into())]),
            Value::Record(record) => {
                let mut fields = Map::new();
                for (name, field) in &record.0 {
                    fields.insert(self.text(name), self.value(field, inner)?);
                }
                object([("record", fields.into())])
            }
            Value::Tagged(tagged) => {
                let mut json = self.tag("tag", &tagged.tag);
                json["items"] = self.all(&tagged.items.0, inner)?.into();
                json
            }
            Value::Constructor(tag) => self.tag("constructor", tag),
            Value::Builtin(builtin) => object([("builtin", builtin.name().into())]),
            Value::Member(member) => object([
                ("member", self.text(&member.name).into()),
                ("of", self.value(&member.receiver, inner)?),
            ]),
            Value::Place(place) => {
                let mut json = object([("place", self.text(&place.name).into())]);
                if let Some(index) = &place.index {
                    json["index"] = self.value(index, inner)?;
                }
                json
            }
            Value::Closure(_) | Value::Object(_) | Value::Future(_) | Value::Stopped => {
                return Err("only data and site names cross the network".into());
            }
        })
    }

    fn number(&mut self, number: &Number) -> Result<Json, String> {
        if number.digits() > DIGITS as u64 {
            return Err(too_long());
        }
        let (kind, text) = match number {
            Number::Big(_) => ("int", number.to_string()),
            Number::Decimal(decimal) if !has_modest_scale(decimal) => return Err(too_long()),
            Number::Decimal(_) => ("decimal", number.to_string()),
            Number::Double(_) => ("double", number.to_string()),
            Number::Exact(exact) => ("fraction", exact.to_string()),
        };
        if text.len() > DIGITS {
            return Err(too_long());
        }
        Ok(object([(kind, self.text(&text).into())]))
    }

    fn tag(&mut self, key: &str, tag: &Tag) -> Json {
        let mut json = object([(key, self.text(&tag.name).into())]);
        let mut namesakes = self.codec.tags.get(&tag.name).into_iter().flatten();
        if let Some(nth @ 1..) = namesakes.position(|other| other.declaration == tag.declaration) {
            json["nth"] = nth.into();
        }
        json
    }
}

/// `json!` would copy the parts, at every level of a deep value.
fn object<const N: usize>(fields: [(&str, Json); N]) -> Json {
    Json::Object(fields.into_iter().map(|(key, json)| (key.to_string(), json)).collect())
}

fn too_large(most_bytes: usize) -> String {
    format!("the values take more than the limit of {most_bytes} bytes")
}

pub fn too_deep() -> String {
    format!("values are nested more than the limit of {NESTING} deep")
}

fn too_long() -> String {
    format!("a number has more than the limit of {DIGITS} digits")
}
