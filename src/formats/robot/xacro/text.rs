//! What `${…}` and `$(…)` in a text come to, and what Python may ask of the expander.

use super::Expander;
use super::budget::Budget;
use super::python::{self, Host, Value};
use super::scope::{Property, ScopeId};
use crate::formats::decode_text;
use crate::formats::robot::yaml::{self, Content, Node};

impl Expander<'_> {
    pub(super) fn text(&mut self, text: &str, scope: ScopeId) -> Result<String, String> {
        Ok(self.evaluate(text, scope)?.to_string())
    }

    /// A text that is one substitution keeps the type of that.
    pub(super) fn evaluate(&mut self, mut rest: &str, scope: ScopeId) -> Result<Value, String> {
        self.budget.spend(Budget::VALUE + rest.len())?;
        self.budget.enter()?;
        let mut parts = Vec::new();
        while !rest.is_empty() {
            let dollars = rest.len() - rest.trim_start_matches('$').len();
            let closer = [('{', '}'), ('(', ')')].into_iter().find(|pair| rest[dollars..].starts_with(pair.0));
            let (part, length) = match (dollars, closer) {
                (1, Some((_, closer))) => {
                    let end = rest.find(closer).ok_or_else(|| format!("\"{rest:.40}\" has no closing {closer}"))?;
                    let inner = self.text(&rest[2..end], scope)?;
                    let value = if closer == '}' {
                        python::evaluate(&inner, self, scope)
                    } else {
                        self.substitute(&inner, scope)
                    };
                    (value?, end + 1)
                }
                // `$${` stands for `${`.
                (2.., Some(_)) => (rest[1..=dollars].into(), dollars + 1),
                _ => {
                    let end = rest[dollars..].find('$').map_or(rest.len(), |next| dollars + next);
                    (rest[..end].into(), end)
                }
            };
            parts.push(part);
            rest = &rest[length..];
        }
        self.budget.leave();
        Ok(if parts.len() == 1 {
            parts.remove(0)
        } else {
            parts.iter().map(Value::to_string).collect::<String>().into()
        })
    }

    /// What roslaunch would make of `$(command)`.
    #[inline(never)]
    fn substitute(&mut self, command: &str, scope: ScopeId) -> Result<Value, String> {
        let words: Vec<_> = command.split_whitespace().collect();
        let text = match words[..] {
            ["find" | "find-pkg-share", package] => format!("package://{package}"),
            ["arg", name] => self.arg(name)?,
            ["dirname"] => self
                .files
                .last()
                .and_then(|file| file.parent())
                .map_or(String::new(), |folder| folder.display().to_string()),
            ["env", name] => std::env::var(name).map_err(|_| format!("the environment has no variable {name:?}"))?,
            ["optenv", name, ref default @ ..] => std::env::var(name).unwrap_or_else(|_| default.join(" ")),
            ["eval", ..] => {
                // There an argument is known by its bare name.
                let (inner, args) = (self.scopes.add(scope, false), &self.args);
                self.budget.spend(
                    Budget::ELEMENT
                        + args.iter().map(|(name, value)| Budget::VALUE + name.len() + value.len()).sum::<usize>(),
                )?;
                let known = args
                    .iter()
                    .map(|(name, value)| (name.clone(), Property::Known(Value::from(&**value).as_literal())));
                self.scopes[inner].properties.extend(known);
                return python::evaluate(&command.trim_start()["eval".len()..], self, inner);
            }
            _ => return Err(format!("$({command:.60}) is not supported")),
        };
        self.budget.spend(text.len()).map(|()| text.into())
    }

    /// A YAML value as Python would have it.
    fn convert(&mut self, node: &Node) -> Result<Value, String> {
        self.budget.spend(Budget::VALUE + node.text().map_or(0, str::len))?;
        Ok(match &node.content {
            Content::List(items) => items.iter().map(|item| self.convert(item)).collect::<Result<Vec<_>, _>>()?.into(),
            Content::Map(entries) => {
                let entries = entries.iter().map(|(key, value)| Ok((self.convert(key)?, self.convert(value)?)));
                Value::Dict(entries.collect::<Result<_, String>>()?)
            }
            Content::Scalar { text, tag: Some(tag), .. } if tag != "str" => {
                let unit = node.unit()?;
                let number = python::evaluate(text, self, ScopeId::GLOBAL).and_then(|value| value.number());
                Value::Float(number.map_err(|cause| node.fault(&cause))? * unit)
            }
            _ if node.is_null() => Value::None,
            Content::Scalar { text, is_quoted: false, tag: None } => match &*text.to_lowercase() {
                "true" | "yes" | "on" => Value::Bool(true),
                "false" | "no" | "off" => Value::Bool(false),
                ".inf" | "-.inf" => Value::from(text.replace('.', "")).as_literal(),
                _ => Value::from(&**text).as_literal(),
            },
            Content::Scalar { text, .. } => (&**text).into(),
        })
    }
}

impl Host for Expander<'_> {
    fn budget(&mut self) -> &mut Budget {
        &mut self.budget
    }

    fn lookup(&mut self, name: &str, scope: ScopeId) -> Result<Option<Value>, String> {
        match self.scopes.find(scope, &mut self.budget, |scope| scope.properties.get(name).cloned())? {
            None => Ok(None),
            Some((_, Property::Known(value))) => Ok(Some(value)),
            Some((_, Property::InHand)) => Err(format!("the property {name:?} is defined by itself")),
            Some((home, Property::Lazy(text))) => {
                self.scopes[home].properties.insert(name.into(), Property::InHand);
                let value = self.evaluate(&text, home)?.as_literal();
                self.scopes[home].properties.insert(name.into(), Property::Known(value.clone()));
                Ok(Some(value))
            }
        }
    }

    fn arg(&mut self, name: &str) -> Result<String, String> {
        self.used_args.insert(name.into());
        self.args
            .get(name)
            .cloned()
            .ok_or_else(|| format!("the argument {name:?} has no default; give it as {name}:=VALUE"))
    }

    fn load_yaml(&mut self, name: &str) -> Result<Value, String> {
        let (path, bytes) = self.read_file(name)?;
        let documents = yaml::parse(&decode_text(&bytes));
        // Its levels are frames of the stack too, and a tagged number may load another file.
        (0..Budget::YAML_LEVELS).try_for_each(|_| self.budget.enter())?;
        let value =
            documents.and_then(|documents| documents.first().map_or(Ok(Value::None), |root| self.convert(root)));
        (0..Budget::YAML_LEVELS).for_each(|_| self.budget.leave());
        value.map_err(|cause| format!("{}: {cause}", path.display()))
    }
}
