//! Arithmetic, comparisons, indices and slices, as Python 3 does them.

use std::cmp::Ordering;

use super::value::Value;
use crate::formats::robot::xacro::budget::Budget;

pub(super) fn order(left: &Value, right: &Value) -> Result<Option<Ordering>, String> {
    match (left, right) {
        (Value::Text(left), Value::Text(right)) => Ok(Some(left.cmp(right))),
        _ => Ok(left.number()?.partial_cmp(&right.number()?)),
    }
}

pub(super) fn apply(operator: &str, left: &Value, right: &Value, budget: &mut Budget) -> Result<Value, String> {
    let compare = |holds: fn(Ordering) -> bool| Ok(Value::Bool(order(left, right)?.is_some_and(holds)));
    match (operator, left, right) {
        ("==" | "is", ..) => Ok(Value::Bool(left == right)),
        ("!=", ..) => Ok(Value::Bool(left != right)),
        ("<", ..) => compare(Ordering::is_lt),
        ("<=", ..) => compare(Ordering::is_le),
        (">", ..) => compare(Ordering::is_gt),
        (">=", ..) => compare(Ordering::is_ge),
        ("in", Value::Text(part), Value::Text(whole)) => Ok(Value::Bool(whole.contains(&**part))),
        ("in", ..) => Ok(Value::Bool(right.items()?.contains(left))),
        ("+", Value::Text(left), Value::Text(right)) => Ok(format!("{left}{right}").into()),
        ("+", Value::List(_), Value::List(_)) => Ok([left.items()?, right.items()?].concat().into()),
        ("*", repeated @ (Value::Text(_) | Value::List(_)), count) if count.as_int().is_some() => {
            let (count, items) = (usize::try_from(count.int()?).unwrap_or(0), repeated.items()?);
            let length = items.len().saturating_mul(count);
            budget.spend(length.saturating_mul(Budget::VALUE))?;
            let all = items.into_iter().cycle().take(length);
            Ok(match repeated {
                Value::Text(_) => all.map(|letter| letter.to_string()).collect::<String>().into(),
                _ => all.collect::<Vec<_>>().into(),
            })
        }
        ("*", Value::Int(_), Value::Text(_) | Value::List(_)) => apply(operator, right, left, budget),
        ("%", Value::Text(_), _) => Err("formatting with % is not supported; use format()".into()),
        _ => arithmetic(operator, left, right),
    }
}

fn arithmetic(operator: &str, left: &Value, right: &Value) -> Result<Value, String> {
    let (a, b) = (left.number()?, right.number()?);
    // The remainder has the sign of the divisor.
    let remainder = if a % b != 0.0 && (a % b < 0.0) != (b < 0.0) { a % b + b } else { a % b };
    let result = match operator {
        "/" | "//" | "%" if b == 0.0 => return Err("a number is divided by zero".into()),
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a / b,
        "//" => ((a - remainder) / b).round(),
        "%" => remainder,
        _ => libm::pow(a, b),
    };
    // Whole numbers stay whole, as far as an `f64` holds them exactly.
    let is_whole = left.as_int().and(right.as_int()).is_some() && operator != "/" && (operator != "**" || b >= 0.0);
    Ok(if is_whole && result.abs() < 9e15 { Value::Int(result as i64) } else { Value::Float(result) })
}

/// Where an index is in so many items. A negative one counts from the end.
pub(super) fn position(index: &Value, length: usize) -> Result<usize, String> {
    let given = index.int()?;
    let position = usize::try_from(if given < 0 { given + length as i64 } else { given }).ok();
    position.filter(|&position| position < length).ok_or_else(|| format!("there is no item {given} among {length}"))
}

/// `parts` are the subject, and then an index or the parts of a slice.
pub(super) fn index(parts: &[Value]) -> Result<Value, String> {
    match parts {
        [dict @ Value::Dict(_), key] => dict.get(key).ok_or_else(|| format!("there is no key {}", key.brief())),
        [subject, index] => subject.items().and_then(|items| Ok(items[position(index, items.len())?].clone())),
        [subject, from, to] | [subject, from, to, Value::None | Value::Int(1)] => {
            let items = subject.items()?;
            let length = items.len() as i64;
            let end = |given: &Value, default: i64| {
                let given = if *given == Value::None { default } else { given.int()? };
                Ok::<_, String>(if given < 0 { given + length } else { given }.clamp(0, length) as usize)
            };
            let kept = items.get(end(from, 0)?..end(to, length)?).unwrap_or_default();
            Ok(match subject {
                Value::Text(_) => kept.iter().map(Value::to_string).collect::<String>().into(),
                _ => kept.to_vec().into(),
            })
        }
        _ => Err("a slice with a step is not supported".into()),
    }
}
