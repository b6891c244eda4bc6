//! The canonical form of values.

use std::sync::Arc;

use num_bigint::BigInt;

use super::writer::Writer;
use crate::rewrite::canon::format::{SHARED_FROM, value_tag as tag};
use crate::stack::deep;
use crate::value::{Number, Tag, Value};

impl Writer<'_, '_> {
    pub fn values(&mut self, values: &[Value]) {
        self.number(values.len() as u64);
        for value in values {
            match *value {
                Value::Int(number) => self.integer(number),
                _ => self.value(value),
            }
        }
    }

    #[inline(always)]
    fn integer(&mut self, number: i64) {
        self.out.push(tag::INT);
        self.signed(number);
    }

    pub(super) fn optional(&mut self, value: Option<&Value>) {
        match value {
            Some(value) => self.value(value),
            None => self.out.push(tag::ABSENT),
        }
    }

    pub(super) fn value(&mut self, value: &Value) {
        let address = match value {
            Value::Signal => return self.out.push(tag::SIGNAL),
            Value::Null => return self.out.push(tag::NULL),
            Value::Stopped => return self.out.push(tag::STOPPED),
            Value::Bool(truth) => {
                return self.out.push(if *truth { tag::TRUE } else { tag::FALSE });
            }
            Value::Nil => return self.out.extend([tag::LIST, 0]),
            Value::Builtin(site) => return self.out.extend([tag::BUILTIN, *site as u8]),
            Value::Int(number) => return self.integer(*number),
            Value::Id(id) => {
                self.out.push(tag::ID);
                return self.numbers([id.count, id.index]);
            }
            Value::Object(id) => {
                self.out.push(tag::OBJECT);
                return self.object(*id);
            }
            Value::Future(id) => {
                let Some(bound) = &self.owner().state.futures[id.0 as usize].value else {
                    self.out.push(tag::FUTURE);
                    return self.future(*id);
                };
                return self.value(bound);
            }
            Value::Number(number) => address(number),
            Value::String(text) => address(text),
            Value::Tuple(items) | Value::Set(items) | Value::Map(items) => address(items),
            Value::Cons(cons) => address(cons),
            Value::Record(record) => address(record),
            Value::Tagged(tagged) => address(tagged),
            Value::Constructor(constructor) => address(constructor),
            Value::Closure(closure) => address(closure),
            Value::Member(member) => address(member),
            Value::Place(place) => address(place),
        };
        if !self.shared.is_empty()
            && let Some(&index) = self.shared.get(&address)
        {
            self.out.push(tag::SHARED);
            return self.number(index as u64);
        }
        if self.must_stop() {
            return;
        }
        let start = self.out.len();
        match value {
            Value::Number(_) | Value::String(_) => self.compound(value),
            _ => deep(|| self.compound(value)),
        }
        if self.out.len() - start > SHARED_FROM {
            self.shared.insert(address, self.shared.len());
        }
    }

    fn compound(&mut self, value: &Value) {
        match value {
            Value::Number(number) => self.other_number(number),
            Value::String(text) => {
                self.out.push(tag::STRING);
                self.bytes(text.as_bytes());
            }
            Value::Tuple(items) => {
                self.out.push(tag::TUPLE);
                self.values(&items.0);
            }
            Value::Set(items) | Value::Map(items) => {
                self.out.push(if matches!(value, Value::Set(_)) { tag::SET } else { tag::MAP });
                self.values(&items.0);
            }
            Value::Record(record) => {
                self.out.push(tag::RECORD);
                self.number(record.0.len() as u64);
                for (name, field) in &record.0 {
                    self.bytes(name.as_bytes());
                    self.value(field);
                }
            }
            Value::Tagged(tagged) => {
                self.out.push(tag::TAGGED);
                self.constructor(&tagged.tag);
                self.values(&tagged.items.0);
            }
            Value::Constructor(constructor) => {
                self.out.push(tag::CONSTRUCTOR);
                self.constructor(constructor);
            }
            Value::Closure(closure) => {
                if let (Some(code), Some(machine)) = (&mut self.code, self.machine) {
                    code.push(machine.context.image.program.function(closure.function).body.to);
                }
                self.out.push(tag::CLOSURE);
                self.number(u64::from(closure.function.0) << 1 | u64::from(closure.site));
                self.values(&closure.captured.0);
            }
            Value::Member(member) => {
                self.out.push(tag::MEMBER);
                self.bytes(member.name.as_bytes());
                self.value(&member.receiver);
            }
            Value::Place(place) => {
                self.out.push(tag::PLACE);
                self.bytes(place.name.as_bytes());
                self.optional(place.index.as_ref());
            }
            list => {
                self.out.push(tag::LIST);
                self.number(list.items().map_or(0, Iterator::count) as u64);
                list.items().into_iter().flatten().for_each(|item| self.value(item));
            }
        }
    }

    fn other_number(&mut self, number: &Number) {
        match number {
            Number::Big(big) => {
                self.out.push(tag::BIG);
                self.big(big);
            }
            Number::Decimal(decimal) => {
                let (digits, scale) = decimal.as_bigint_and_scale();
                self.out.push(tag::DECIMAL);
                self.big(&digits);
                self.signed(scale);
            }
            Number::Double(double) => {
                self.out.push(tag::DOUBLE);
                self.number(double.to_bits());
            }
            Number::Exact(exact) => {
                self.out.push(tag::EXACT);
                self.big(exact.numer());
                self.big(exact.denom());
            }
        }
    }

    fn constructor(&mut self, constructor: &Tag) {
        self.bytes(constructor.name.as_bytes());
        self.numbers([
            constructor.arity,
            constructor.declaration,
            constructor.fresh.is_some().into(),
        ]);
        constructor.fresh.into_iter().for_each(|id| self.object(id));
    }

    fn big(&mut self, big: &BigInt) {
        let Ok(small) = i64::try_from(big) else { return self.bytes(&big.to_signed_bytes_le()) };
        self.number(0);
        self.signed(small);
    }
}

fn address<T: ?Sized>(shared: &Arc<T>) -> usize {
    Arc::as_ptr(shared).cast::<u8>() as usize
}
