//! The constants, functions and methods that an expression may use.

use std::cmp::Ordering;
use std::f64::consts::{E, PI, TAU};

use super::Host;
use super::operators::{apply, order, position};
use super::value::Value;
use crate::formats::robot::xacro::budget::Budget;

type OfNumber = fn(f64) -> f64;

const OF_ONE_NUMBER: [(&str, OfNumber); 17] = [
    ("sin", libm::sin),
    ("cos", libm::cos),
    ("tan", libm::tan),
    ("asin", libm::asin),
    ("acos", libm::acos),
    ("atan", libm::atan),
    ("sinh", libm::sinh),
    ("cosh", libm::cosh),
    ("tanh", libm::tanh),
    ("sqrt", f64::sqrt),
    ("exp", libm::exp),
    ("log", libm::log),
    ("log2", libm::log2),
    ("log10", libm::log10),
    ("fabs", f64::abs),
    ("radians", f64::to_radians),
    ("degrees", f64::to_degrees),
];
const OTHERS: &str = "abs all any arg atan2 bool ceil copysign dict enumerate float floor fmod hypot int len list load_yaml \
    map max min pow range reversed round str sum trunc tuple zip";

/// What a name means if no property has it.
pub(super) fn global(name: &str) -> Option<Value> {
    let is_function = OF_ONE_NUMBER.iter().any(|known| known.0 == name) || OTHERS.split(' ').any(|known| known == name);
    Some(match name {
        "True" | "False" => Value::Bool(name == "True"),
        "None" => Value::None,
        "pi" => Value::Float(PI),
        "tau" => Value::Float(TAU),
        "e" => Value::Float(E),
        "inf" => Value::Float(f64::INFINITY),
        "math" | "python" | "xacro" => Value::Module,
        _ => return is_function.then(|| Value::Function(name.into())),
    })
}

fn whole(number: f64) -> Result<Value, String> {
    if number.abs() < 9e15 {
        Ok(Value::Int(number as i64))
    } else {
        Err(format!("{number:e} is too large for a whole number"))
    }
}

pub(super) fn call(
    name: &str,
    given: &[Value],
    named: Vec<(Value, Value)>,
    host: &mut dyn Host,
) -> Result<Value, String> {
    if name == "dict" && given.is_empty() {
        return Ok(Value::Dict(named.into()));
    } else if !named.is_empty() {
        return Err(format!("{name}() with named arguments is not supported"));
    }
    match (name, given) {
        ("arg", [name]) => host.arg(&name.to_string()).map(Value::from),
        ("load_yaml", [path]) => host.load_yaml(&path.to_string()),
        ("dotify" | "abs_filename", [value]) | ("dict", [value @ Value::Dict(_)]) => Ok(value.clone()),
        ("fatal", _) => {
            Err(given.iter().map(|part| format!("{:.200}", part.to_string())).collect::<Vec<_>>().join(" "))
        }
        ("message" | "warning" | "error" | "print_location", _) => Ok("".into()),
        ("str", [value]) => Ok(value.to_string().into()),
        ("bool", [value]) => Ok(Value::Bool(value.is_true())),
        ("tokenize", [text]) => {
            let text = text.to_string();
            Ok(text.split([' ', ',', ';']).filter(|word| !word.is_empty()).map(Value::from).collect::<Vec<_>>().into())
        }
        ("map", [Value::Function(name), items]) => {
            let each = |item: Value| {
                call(name, &[item], Vec::new(), host).and_then(|value| value.pay(host.budget(), 0).map(|()| value))
            };
            items.items()?.into_iter().map(each).collect::<Result<Vec<_>, _>>().map(Value::from)
        }
        _ => match of_numbers(name, given)? {
            Some(value) => Ok(value),
            None => of_lists(name, given, host.budget()),
        },
    }
}

fn of_numbers(name: &str, given: &[Value]) -> Result<Option<Value>, String> {
    let float = |number: f64| {
        if number.is_nan() { Err(format!("{name}() has no value there")) } else { Ok(Value::Float(number)) }
    };
    let value = match (name, given) {
        ("float", [value]) => Ok(Value::Float(value.as_literal().number()?)),
        ("int" | "trunc", [value]) => whole(value.as_literal().number()?.trunc()),
        ("floor", [value]) => whole(value.number()?.floor()),
        ("ceil", [value]) => whole(value.number()?.ceil()),
        ("round", [value]) => whole(value.number()?.round_ties_even()),
        // Printing rounds the exact value, as Python does, where scaling would round twice.
        ("round", [value, Value::Int(digits @ 0..=20)]) => {
            Ok(Value::from(format!("{:.*}", *digits as usize, value.number()?)).as_literal())
        }
        ("round", [value, digits]) => {
            let factor = libm::pow(10.0, digits.number()?);
            float((value.number()? * factor).round_ties_even() / factor)
        }
        ("abs", [Value::Int(number)]) => Ok(Value::Int(number.saturating_abs())),
        ("abs", [value]) => float(value.number()?.abs()),
        ("atan2", [a, b]) => float(libm::atan2(a.number()?, b.number()?)),
        ("pow", [a, b]) => float(libm::pow(a.number()?, b.number()?)),
        ("hypot", [a, b]) => float(libm::hypot(a.number()?, b.number()?)),
        ("copysign", [a, b]) => float(a.number()?.copysign(b.number()?)),
        ("fmod", [a, b]) => float(a.number()? % b.number()?),
        ("log", [a, b]) => float(a.number()?.log(b.number()?)),
        _ => match (OF_ONE_NUMBER.iter().find(|known| known.0 == name), given) {
            (Some((_, function)), [value]) => float(function(value.number()?)),
            _ => return Ok(None),
        },
    };
    value.map(Some)
}

fn of_lists(name: &str, given: &[Value], budget: &mut Budget) -> Result<Value, String> {
    let pairs = |firsts: Vec<Value>, seconds: Vec<Value>| {
        Ok(firsts.into_iter().zip(seconds).map(|pair| vec![pair.0, pair.1].into()).collect::<Vec<Value>>().into())
    };
    match (name, given) {
        ("len", [items]) => Ok(Value::Int(items.items()?.len() as i64)),
        ("list" | "tuple", []) => Ok(Vec::new().into()),
        ("list" | "tuple", [items]) => items.items().map(Value::from),
        ("reversed", [items]) => Ok(items.items()?.into_iter().rev().collect::<Vec<_>>().into()),
        ("any", [items]) => Ok(Value::Bool(items.items()?.iter().any(Value::is_true))),
        ("all", [items]) => Ok(Value::Bool(items.items()?.iter().all(Value::is_true))),
        ("sum", [items]) => items.items()?.iter().try_fold(Value::Int(0), |sum, item| apply("+", &sum, item, budget)),
        ("zip", [firsts, seconds]) => pairs(firsts.items()?, seconds.items()?),
        ("enumerate", [items]) => {
            items.items().and_then(|items| pairs((0..items.len() as i64).map(Value::Int).collect(), items))
        }
        ("dict", [entries]) => {
            let entry = |pair: &Value| {
                <[Value; 2]>::try_from(pair.items()?).map(Into::into).map_err(|_| "dict() needs pairs".into())
            };
            entries.items()?.iter().rev().map(entry).collect::<Result<_, String>>().map(Value::Dict)
        }
        ("min" | "max", [_, ..]) => {
            let mut items = if let [items] = given { items.items()? } else { given.to_vec() }.into_iter();
            let (first, better) = (
                items.next().ok_or("there are no items")?,
                if name == "min" { Ordering::Less } else { Ordering::Greater },
            );
            items.try_fold(first, |best, item| Ok(if order(&item, &best)? == Some(better) { item } else { best }))
        }
        ("range", [to]) => range([0, to.int()?, 1], budget),
        ("range", [from, to]) => range([from.int()?, to.int()?, 1], budget),
        ("range", [from, to, step]) if step.is_true() => range([from.int()?, to.int()?, step.int()?], budget),
        _ => Err(format!("{name:.40}() with {} arguments is not supported", given.len())),
    }
}

fn range([from, to, step]: [i64; 3], budget: &mut Budget) -> Result<Value, String> {
    let count = ((to as f64 - from as f64) / step as f64).ceil() as usize;
    budget.spend(count.saturating_mul(Budget::VALUE))?;
    Ok(std::iter::successors(Some(from), |last| last.checked_add(step))
        .take(count)
        .map(Value::Int)
        .collect::<Vec<_>>()
        .into())
}

pub(super) fn call_method(subject: &Value, name: &str, given: &[Value], budget: &mut Budget) -> Result<Value, String> {
    let list = |items: &mut dyn Iterator<Item = Value>| Ok(items.collect::<Vec<_>>().into());
    match (subject, name, given) {
        (Value::Text(text), "split", []) => list(&mut text.split_whitespace().map(Value::from)),
        (Value::Text(text), "split", [Value::Text(by)]) if !by.is_empty() => {
            list(&mut text.split(&**by).map(Value::from))
        }
        (Value::Text(text), "split", [Value::Text(by), Value::Int(cuts @ 0..=1_000_000)]) if !by.is_empty() => {
            list(&mut text.splitn(*cuts as usize + 1, &**by).map(Value::from))
        }
        (Value::Text(text), "strip", []) => Ok(text.trim().into()),
        (Value::Text(text), "strip" | "lstrip" | "rstrip", [Value::Text(letters)]) => {
            let letters: std::collections::BTreeSet<_> = letters.chars().collect();
            let text = text.trim_start_matches(|letter| name != "rstrip" && letters.contains(&letter));
            Ok(text.trim_end_matches(|letter| name != "lstrip" && letters.contains(&letter)).into())
        }
        (Value::Text(text), "lower", []) => Ok(text.to_lowercase().into()),
        (Value::Text(text), "upper", []) => Ok(text.to_uppercase().into()),
        (Value::Text(text), "startswith", [Value::Text(start)]) => Ok(Value::Bool(text.starts_with(&**start))),
        (Value::Text(text), "endswith", [Value::Text(end)]) => Ok(Value::Bool(text.ends_with(&**end))),
        (Value::Text(text), "find", [Value::Text(part)]) => {
            Ok(Value::Int(text.find(&**part).map_or(-1, |at| text[..at].chars().count() as i64)))
        }
        (Value::Text(text), "replace", [Value::Text(old), Value::Text(new)]) => {
            budget.spend(text.matches(&**old).count().saturating_mul(new.len()))?;
            Ok(text.replace(&**old, new).into())
        }
        (Value::Text(text), "join", [items]) => {
            let items: Vec<_> = items.items()?.iter().map(Value::to_string).collect();
            budget.spend(items.len().saturating_mul(text.len()))?;
            Ok(items.join(text).into())
        }
        (Value::Text(text), "format", _) => format(text, given, budget),
        (Value::List(items), "pop", [] | [_]) => {
            let index = position(given.first().unwrap_or(&Value::Int(-1)), items.borrow().len())?;
            Ok(items.borrow_mut().remove(index))
        }
        (Value::List(items), "index", [item]) => {
            let found = items.borrow().iter().position(|other| other == item);
            found.map(|index| Value::Int(index as i64)).ok_or_else(|| format!("{} is not in the list", item.brief()))
        }
        (Value::Dict(_), "get", [key] | [key, _]) => {
            Ok(subject.get(key).or(given.get(1).cloned()).unwrap_or(Value::None))
        }
        (Value::Dict(_), "keys", []) => subject.items().map(Value::from),
        (Value::Dict(entries), "values", []) => list(&mut entries.iter().map(|entry| entry.1.clone())),
        (Value::Dict(entries), "items", []) => {
            list(&mut entries.iter().cloned().map(|entry| vec![entry.0, entry.1].into()))
        }
        _ => Err(format!("{name:.40}() with {} arguments is not supported for {}", given.len(), subject.brief())),
    }
}

/// Fills each `{}` or `{0}` of a text.
fn format(text: &str, given: &[Value], budget: &mut Budget) -> Result<Value, String> {
    let mut pieces = text.split('{');
    let mut result = pieces.next().unwrap_or_default().to_owned();
    for (next, piece) in pieces.enumerate() {
        let (field, rest) = piece.split_once('}').ok_or("a format has a { that is not closed")?;
        let value = if field.is_empty() { Some(next) } else { field.parse().ok() }.and_then(|index| given.get(index));
        let value = value.ok_or_else(|| format!("the field {{{field:.20}}} has no value, or is not supported"))?;
        value.pay(budget, 0)?;
        result += &format!("{value}{rest}");
    }
    Ok(result.into())
}
