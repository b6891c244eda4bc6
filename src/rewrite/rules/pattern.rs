//! Matching bound values against patterns.

use super::flow::Values;
use crate::compile::{ConstantId, Shape};
use crate::rewrite::image::Image;
use crate::stack::deep;
use crate::value::Value;

/// Whether each value fits its shape. What the shapes bind is added to `bound`.
pub fn all_fit(image: &Image, shapes: &[Shape], values: &[Value], bound: &mut Values) -> bool {
    shapes.len() == values.len()
        && deep(|| shapes.iter().zip(values).all(|(shape, value)| fits(image, shape, value, bound)))
}

/// What the shapes bind, if each value fits its own.
pub fn bindings(image: &Image, shapes: &[Shape], values: &[Value]) -> Option<Values> {
    let mut bound = Values::new();
    all_fit(image, shapes, values, &mut bound).then_some(bound)
}

fn fits(image: &Image, shape: &Shape, value: &Value, bound: &mut Values) -> bool {
    let constant = |id: &ConstantId| &image.constants[id.0 as usize];
    match (shape, value) {
        (Shape::Any, _) => true,
        (Shape::Bind(inner), _) => {
            bound.push(value.clone());
            fits(image, inner, value, bound)
        }
        (Shape::Equal(literal), _) => constant(literal).equals(value),
        (Shape::Tuple(shapes), Value::Tuple(items)) => all_fit(image, shapes, &items.0, bound),
        (Shape::List(heads, tail), Value::Nil | Value::Cons(_)) => {
            let mut rest = value;
            for shape in heads {
                let Value::Cons(cons) = rest else { return false };
                // Orc's quirk: a null head never matches.
                if matches!(cons.head, Value::Null)
                    || !deep(|| fits(image, shape, &cons.head, bound))
                {
                    return false;
                }
                rest = &cons.tail;
            }
            tail.as_ref().map_or(matches!(rest, Value::Nil), |tail| fits(image, tail, rest, bound))
        }
        (Shape::Record(fields), Value::Record(record)) => fields.iter().all(|(name, shape)| {
            record.get(name).is_some_and(|field| deep(|| fits(image, shape, field, bound)))
        }),
        (Shape::Tagged(constructor, shapes), Value::Tagged(tagged)) => {
            // The same quirk holds for the content of `Some`.
            let null_option =
                tagged.tag.declaration == 0 && matches!(tagged.items.0[..], [Value::Null]);
            matches!(constant(constructor), Value::Constructor(tag) if *tag == tagged.tag)
                && !null_option
                && all_fit(image, shapes, &tagged.items.0, bound)
        }
        _ => false,
    }
}
