//! The part of Python that xacro files use: expressions on numbers, texts, lists and dicts.
//!
//! It has no statements, imports or objects, so a file can reach nothing but what its [`Host`] hands it.

mod functions;
mod operators;
mod parser;
mod value;

use super::budget::Budget;
use super::scope::ScopeId;
use parser::Expression;
pub(super) use value::Value;

/// What an expression may ask of the expansion that it is in.
pub(super) trait Host {
    fn budget(&mut self) -> &mut Budget;
    fn lookup(&mut self, name: &str, scope: ScopeId) -> Result<Option<Value>, String>;
    fn arg(&mut self, name: &str) -> Result<String, String>;
    fn load_yaml(&mut self, name: &str) -> Result<Value, String>;
}

pub(super) fn evaluate(text: &str, host: &mut dyn Host, scope: ScopeId) -> Result<Value, String> {
    let value = parser::parse(text).and_then(|parsed| Evaluator { host, scope, locals: Vec::new() }.value(&parsed));
    // A property's own expression is the one to show, and not each that used it.
    value.map_err(|cause| if cause.ends_with('}') { cause } else { format!("{cause}, in ${{{text:.100}}}") })
}

struct Evaluator<'a> {
    host: &'a mut dyn Host,
    scope: ScopeId,
    /// The variables of the comprehensions in hand.
    locals: Vec<(String, Value)>,
}

impl Evaluator<'_> {
    /// Each value is paid for by its size, which also covers what is then done with it.
    fn value(&mut self, expression: &Expression) -> Result<Value, String> {
        self.host.budget().enter()?;
        let value = self.unpaid(expression)?;
        self.host.budget().leave();
        value.pay(self.host.budget(), 0).map(|()| value)
    }

    fn values(&mut self, expressions: &[Expression]) -> Result<Vec<Value>, String> {
        expressions.iter().map(|expression| self.value(expression)).collect()
    }

    fn unpaid(&mut self, expression: &Expression) -> Result<Value, String> {
        match expression {
            Expression::Constant(value) => Ok(value.clone()),
            Expression::Name(name) => self.name(name),
            Expression::List(items) => self.values(items).map(Value::from),
            Expression::Not(inner) => self.value(inner).map(|value| Value::Bool(!value.is_true())),
            Expression::Choice(parts) => {
                let is_true = self.value(&parts[1])?.is_true();
                self.value(&parts[if is_true { 0 } else { 2 }])
            }
            Expression::Binary(operator, sides) => self.binary(operator, sides),
            Expression::Comparisons(first, chain) => self.comparisons(first, chain),
            Expression::Member(inner, name) => self.member(inner, name),
            Expression::Index(parts) => self.values(parts).and_then(|parts| operators::index(&parts)),
            Expression::Call(callee, arguments) => self.call(callee, arguments),
            Expression::Comprehension(names, parts) => self.comprehension(names, parts),
        }
    }

    fn name(&mut self, name: &str) -> Result<Value, String> {
        if let Some((_, value)) = self.locals.iter().rfind(|local| local.0 == name) {
            return Ok(value.clone());
        }
        let found = self.host.lookup(name, self.scope)?.or_else(|| functions::global(name));
        found.ok_or_else(|| format!("there is no property {name:?}"))
    }

    fn binary(&mut self, operator: &str, sides: &[Expression; 2]) -> Result<Value, String> {
        let left = self.value(&sides[0])?;
        match operator {
            "and" | "or" if left.is_true() == (operator == "or") => Ok(left),
            "and" | "or" => self.value(&sides[1]),
            _ => self.value(&sides[1]).and_then(|right| operators::apply(operator, &left, &right, self.host.budget())),
        }
    }

    fn comparisons(&mut self, first: &Expression, chain: &[(&str, bool, Expression)]) -> Result<Value, String> {
        let mut left = self.value(first)?;
        for (operator, is_negated, right) in chain {
            let right = self.value(right)?;
            if operators::apply(operator, &left, &right, self.host.budget())?.is_true() == *is_negated {
                return Ok(Value::Bool(false));
            }
            left = right;
        }
        Ok(Value::Bool(true))
    }

    fn member(&mut self, inner: &Expression, name: &str) -> Result<Value, String> {
        let found = match self.value(inner)? {
            Value::Namespace(scope) => self.host.lookup(name, scope)?,
            Value::Module => functions::global(name).or_else(|| Some(Value::Function(name.into()))),
            other => other.get(&name.into()),
        };
        found.ok_or_else(|| format!("there is no member {name:?}"))
    }

    #[inline(never)]
    fn call(&mut self, callee: &Expression, arguments: &[(Option<String>, Expression)]) -> Result<Value, String> {
        let (subject, name) = match callee {
            Expression::Member(inner, name) => (self.value(inner)?, name.as_str().into()),
            _ => match self.value(callee)? {
                Value::Function(name) => (Value::Module, name),
                other => return Err(format!("{} is no function", other.brief())),
            },
        };
        let (mut plain, mut named) = (Vec::new(), Vec::new());
        for (key, argument) in arguments {
            match key {
                Some(key) => named.push((key.as_str().into(), self.value(argument)?)),
                None => plain.push(self.value(argument)?),
            }
        }
        match subject {
            Value::Module => functions::call(&name, &plain, named, self.host),
            _ if !named.is_empty() => Err(format!("{name}() with named arguments is not supported")),
            _ => functions::call_method(&subject, &name, &plain, self.host.budget()),
        }
    }

    /// `[result for names in source if condition]`.
    #[inline(never)]
    fn comprehension(
        &mut self,
        names: &[String],
        [result, source, condition]: &[Expression; 3],
    ) -> Result<Value, String> {
        let (mut results, outer) = (Vec::new(), self.locals.len());
        for item in self.value(source)?.items()? {
            let values = if names.len() == 1 { vec![item] } else { item.items()? };
            if values.len() != names.len() {
                return Err(format!("{} values do not fit {} names", values.len(), names.len()));
            }
            self.locals.extend(names.iter().cloned().zip(values));
            if self.value(condition)?.is_true() {
                results.push(self.value(result)?);
            }
            self.locals.truncate(outer);
        }
        Ok(results.into())
    }
}
